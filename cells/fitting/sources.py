"""Reads the logs of a fit. A workbook of several tests gives a log for each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cellwire.files.logs import Log, read_log
from cellwire.files.logs.formats.choices import NoSuchSheet, SeveralSheets
from cellwire.files.paths import PathLike, find_file
from cellwire.solver.errors import InputError, Place

MAX_LOGS = 200


def read_sources(
    sources: Sequence[PathLike | Log], options: dict[str, Any]
) -> list[tuple[int, str, Log]]:
    """Each log, with the place of its source in `sources` and a name of its own."""
    if not 0 < len(sources) <= MAX_LOGS:
        raise InputError(f"a fit takes 1 to {MAX_LOGS} logs, but was given {len(sources)}.")
    found: list[tuple[int, str, Log]] = []
    seen: list[Path] = []
    lacking: list[InputError] = []
    has_sheet, refusal = False, None
    for number, source in enumerate(sources):
        if isinstance(source, Log):
            counts = options.get("series", 1), options.get("parallel", 1)
            logs = {source.path.name: source.per_cell(*counts)}
        else:
            path = find_file(source, "log")
            if any(path.samefile(other) for other in seen):
                raise InputError("is given twice. Name each log once.", Place(str(path)))
            seen.append(path)
            try:
                logs, has_sheet = _read_with_soc(path, options, lacking), True
            except NoSuchSheet as error:
                # Among several files, a sheet is chosen in those that have it.
                if len(sources) == 1:
                    raise
                refusal = error
                try:
                    logs = {path.name: read_log(path, **options | {"sheet": None})}
                except SeveralSheets:
                    raise error from None
        for name, log in logs.items():
            taken = sum(other == name or other.startswith(f"{name} #") for _, other, _ in found)
            found.append((number, f"{name} #{taken + 1}" if taken else name, log))
    if refusal and not has_sheet:
        raise refusal
    if lacking and all(log.soc is None for _, _, log in found):
        raise lacking[0]
    return found


def _read_with_soc(
    path: Path, options: dict[str, Any], lacking: list[InputError]
) -> dict[str, Log]:
    """A laboratory's test may lack the SOC column that the other logs have."""
    try:
        return _read(path, options)
    except InputError as error:
        if "for --soc-column" not in error.message:
            raise
        lacking.append(error)
        return _read(path, options | {"soc_column": None})


def _read(path: Path, options: dict[str, Any]) -> dict[str, Log]:
    try:
        return {path.name: read_log(path, **options)}
    except SeveralSheets as error:
        if options.get("sheet"):
            raise
        sheets = error.names
    return {
        f"{path.name} [{sheet}]": read_log(path, **options | {"sheet": sheet}) for sheet in sheets
    }
