import re
from collections.abc import Callable, Mapping
from typing import Any, Self

from pydantic import PrivateAttr, ValidationInfo, field_validator, model_validator

from cellwire.blocks.contract import Context, Input, InputError, Output, Ports, Setup, param
from cellwire.blocks.foreign.base import ForeignBlock
from cellwire.blocks.foreign.includes import beside, decoded, gather
from cellwire.cells.references import FileParameter
from cellwire.files.paths import FilesRead
from cellwire.solver.foreign.firmware import Firmware, FirmwareInstance, advance
from cellwire.solver.foreign.header import macros_in, read_header


class CCode(ForeignBlock, type="c_code"):
    """Calls your own C, such as a BMS's firmware, in each sample. It runs with --allow-foreign.

    The C has the interface that `cellwire export` writes: `NAME_init` and `NAME_step`, with the
    structs `NAME_state`, `NAME_inputs` and `NAME_outputs`. The members of the last two are the
    block's ports. `NAME_SAMPLE_TIME`, if it is defined, sets `sample_time`.
    """

    header: FileParameter = param(..., "The header that declares the interface.")
    sources: tuple[FileParameter, ...] | None = param(
        None,
        "The .c files, and a header from each other folder that #include is to search. "
        "By default, the .c file of the header's name.",
    )
    defines: dict[str, bool | int | float | str] = param({}, "Macros, which a sweep can change.")
    prefix: str | None = param(None, "NAME, if the header declares several interfaces.")
    feedthrough: bool = param(
        True, "False gives each step's outputs in the next sample, so that it can close a loop."
    )
    stop_codes: tuple[int, ...] = param(
        (), "Results of the step that end the run normally. Any other but 0 fails it."
    )
    _firmware: Firmware = PrivateAttr()

    @field_validator("sources", mode="before")
    @classmethod
    def _one_as_a_list(cls, given: Any) -> Any:
        return _as_list(given)

    @model_validator(mode="wrap")
    @classmethod
    def _read_files(
        cls, values: Any, validate: Callable[[Any], Self], info: ValidationInfo
    ) -> Self:
        block = validate(values)
        if isinstance(values, Mapping):
            sources = _as_list(values.get("sources"))
            if sources is None:
                sources = [beside(values["header"], f"{block.header.stem}.c")]
            block._read([values["header"], *sources], info.context or FilesRead())  # noqa: SLF001
        return block

    def _read(self, names: list[Any], files: FilesRead) -> None:
        for path in (self.header, *(self.sources or ())):
            if path.suffix not in (".c", ".h") or (path is self.header and path.suffix == ".c"):
                raise InputError(
                    f"{path.name} does not belong there. 'header' is a .h file, and 'sources' are "
                    ".c and .h files."
                )
        defines = {n: str(int(v) if isinstance(v, bool) else v) for n, v in self.defines.items()}
        for name in defines:
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
                raise InputError(f"{name!r:.60} under 'defines' cannot name a macro. Rename it.")
        contents, listed = gather(names, files)
        texts = [decoded(contents[path]) for path in (*contents, listed[0]) if path[-2:] != ".c"]
        macros = {name: value for text in texts for name, value in macros_in(text).items()}
        header = read_header(texts[-1], self.prefix, macros | defines)
        stops = [*self.stop_codes, *(code for code, (stop, _) in header.events.items() if stop)]
        self._firmware = Firmware(contents, listed, defines, header, stops)
        vars(self)["sample_time"] = self.sample_time or header.sample_time

    def declared(self) -> Ports:
        header = self._firmware.header
        return (
            {m.port: Input(m.unit, m.doc, width=m.length) for m in header.inputs},
            {m.port: Output(m.unit, m.doc, width=m.length) for m in header.outputs},
        )

    def feeds_through(self) -> bool:
        return self.feedthrough

    def prepare(self, context: Context) -> Setup:
        return self.setup(FirmwareInstance(self._firmware, context.dt), advance)


def _as_list(given: Any) -> Any:
    return given if given is None or isinstance(given, list | tuple) else [given]
