"""Sizes beyond which a run is refused at once. docs/formats.md lists them for users."""

MAX_BLOCKS = 10_000
MAX_TICKS = 10_000_000_000
MAX_WIDTH = 10_000
MAX_BLOCK_VALUES = 10_000_000
MAX_WORK_VALUES = 50_000  # they live on the stack
MAX_BUFFER_BYTES = 4 * 2**30
MAX_EXPORTED_VALUES = 10_000_000
