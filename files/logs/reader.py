"""Reading a log: from a file's table to checked signals in Cellwire's units and sign."""

from typing import Any

from cellwire.files.logs.log import Log
from cellwire.files.logs.options import LogOptions
from cellwire.files.paths import PathLike, find_file
from cellwire.solver.errors import Place, blame


def read_log(path: PathLike, **options: Any) -> Log:
    """Read a cycler's log or a load profile. The options are those of `LogOptions`."""
    # pyarrow takes a while to load, and a diagram without a log should not wait for it.
    from cellwire.files.logs.columns.table import Notes
    from cellwire.files.logs.formats.detection import read_table
    from cellwire.files.logs.signals.pipeline import read_signals

    settings = LogOptions.parse(options, "the log reader")
    file, notes = find_file(path, "log"), Notes()
    with blame(Place(str(file))):
        log = read_signals(read_table(file, settings, notes), settings, notes)
        log = log.per_cell(settings.series or 1, settings.parallel or 1)
        if settings.start is None and settings.end is None:
            return log
        return log.between(settings.start or 0.0, settings.end)
