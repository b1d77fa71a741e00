"""The file of a saved state: JSON, with each block's values by name. docs/modes.md describes it."""

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cellwire.diagrams.loading.state_values import decoded, encoded
from cellwire.files.paths import PathLike, read_bytes, write_text
from cellwire.solver.contract.timing import Rate, Timeline
from cellwire.solver.errors import InputError, Place
from cellwire.solver.limits import MAX_TICKS
from cellwire.solver.planning.saved import SavedBlock, SavedState

STATE_VERSION = 1
MAX_STATE_BYTES = 256 * 2**20
MAX_STATE_VALUES = 8_000_000
_FORMAT = "cellwire state"


class _Block(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)
    type: str
    period: int = Field(ge=1, le=2**62)
    offset: int = Field(ge=0, le=2**62)
    seed: int | None = Field(None, ge=0)
    tables: dict[str, list[int]] = {}
    levels: dict[str, list[str]] = {}
    checksum: int
    elements: list[dict[str, Any]]


class _File(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)
    dt: float = Field(gt=0)
    tick: int = Field(ge=0, le=MAX_TICKS)
    seed: int = Field(ge=0)
    blocks: dict[str, _Block]


def state_text(saved: SavedState) -> str:
    """A line for each block. Raises InputError for a state that no file can hold."""
    sizes = {
        name: sum(getattr(v, "size", 1) for values in block.elements for v in values.values())
        for name, block in saved.blocks.items()
    }
    if sum(sizes.values()) > MAX_STATE_VALUES:
        raise InputError(
            f"the state has {sum(sizes.values()):,} values, and the limit for saving is "
            f"{MAX_STATE_VALUES:,}. Make block {max(sizes, key=sizes.__getitem__)!r} smaller."
        )
    head = {
        "format": _FORMAT,
        "version": STATE_VERSION,
        "cellwire": version("cellwire"),
        "time": Timeline.of(saved.dt).time(max(saved.tick - 1, 0)),
        **{key: getattr(saved, key) for key in ("dt", "tick", "seed")},
    }
    lines = (
        f"{json.dumps(n)}: {json.dumps(_written(n, b, saved.seed))}"
        for n, b in saved.blocks.items()
    )
    return json.dumps(head)[:-1] + ', "blocks": {\n' + ",\n".join(lines) + "\n}}\n"


def write_state(path: PathLike, saved: SavedState, inputs: Iterable[Path]) -> None:
    write_text(path, state_text(saved), inputs)


def _written(name: str, block: SavedBlock, seed: int) -> dict[str, Any]:
    elements: list[dict[str, Any]] = [{} for _ in block.elements]
    for written, values in zip(elements, block.elements, strict=True):
        for key, value in values.items():
            try:
                written[key] = encoded(value)
            except (TypeError, RecursionError) as error:
                held = error if isinstance(error, TypeError) else "itself"
                raise InputError(
                    f"block {name!r} ({block.type}) cannot be saved: its {key!r} holds {held}, "
                    "which is not data. Keep numbers, text, arrays, lists and dicts in its state, "
                    "and anything else in its params."
                ) from None
    known = {key: value for key in ("tables", "levels") if (value := getattr(block, key))}
    rate = {"period": block.rate.period, "offset": block.rate.offset}
    known |= {"seed": block.seed} if block.seed != seed else {}
    checksum = _checksum(block.elements)
    return {"type": block.type, **rate, **known, "checksum": checksum, "elements": elements}


def _checksum(elements: Sequence[Mapping[str, Any]]) -> int:
    """Of the integers alone: compiled kernels use them as indices, with no check of bounds."""
    integers = [
        (number, key, np.ravel(value).tolist())
        for number, values in enumerate(elements)
        for key, value in sorted(values.items())
        if type(value) is int or (isinstance(value, np.ndarray) and value.dtype.kind == "i")
    ]
    return zlib.crc32(json.dumps(integers).encode())


def read_state(path: Path) -> SavedState:
    status = path.stat()
    return _read(path, path.absolute(), status.st_mtime_ns, status.st_ino, status.st_size)


@lru_cache(maxsize=4)
def _read(path: Path, *edition: object) -> SavedState:
    place, remedy = Place(str(path)), "Save it again with --save-state."
    contents = read_bytes(path, MAX_STATE_BYTES)
    try:
        values = json.loads(contents)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict) or values.get("format") != _FORMAT:
        cause = "cut short or damaged" if _FORMAT.encode() in contents[:99] else "no saved state"
        raise InputError(f"this is {cause}. Give a file that --save-state wrote.", place)
    if values.get("version") != STATE_VERSION:
        raise InputError(
            f"this saved state has version {values.get('version')!r:.20}, and this release reads "
            f"up to version {STATE_VERSION}. Upgrade Cellwire.",
            place,
        )
    try:
        file = _File.model_validate(values)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(
            f"this saved state is damaged at {where!r:.120}. {remedy}", place
        ) from None
    blocks = {}
    for name, block in file.blocks.items():
        try:
            elements = [{key: decoded(v) for key, v in each.items()} for each in block.elements]
            if _checksum(elements) != block.checksum:
                raise ValueError(
                    "its whole numbers have been changed, or a decimal has lost its point"
                )
        except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
            message = f"this saved state is damaged at block {name!r}: {error!s:.80}. {remedy}"
            raise InputError(message, place) from None
        rate = Rate(block.period, block.offset)
        seed = file.seed if block.seed is None else block.seed
        blocks[name] = SavedBlock(block.type, rate, seed, block.tables, block.levels, elements)
    return SavedState(file.dt, file.tick, file.seed, blocks, place)
