"""An instance of an FMU for co-simulation, from its instantiation to its end."""

import ctypes
import os
from collections.abc import Mapping, Sequence
from ctypes import byref, c_double, c_int64, c_size_t, c_void_p
from typing import Any

import numpy as np

from cellwire.solver.contract import pointers
from cellwire.solver.errors import InputError
from cellwire.solver.fmi.archive import Archive
from cellwire.solver.fmi.description import DTYPES, Variable
from cellwire.solver.foreign import transfers
from cellwire.solver.foreign.instance import STEP, VALUES, Instance
from cellwire.solver.foreign.library import Library, PrivateLibrary
from cellwire.solver.foreign.logger import address_of, logger
from cellwire.solver.foreign.transfers import ASK, FATAL, GETTERS, HANDLE, SETTERS, STATUS

_STATUSES = ("OK", "Warning", "Discard", "Error", "Fatal", "Pending")


class FmuInstance(Instance):
    """Only the inputs in `wired` are set. The others keep their start values."""

    def __init__(
        self,
        archive: Archive,
        name: str,
        inputs: Sequence[Variable],
        outputs: Sequence[Variable],
        wired: set[Variable],
        starts: Mapping[Variable, str | Sequence[float]],
    ) -> None:
        super().__init__(*(sum(each.size for each in side) for side in (inputs, outputs)))
        self._archive, self._about = archive, archive.description
        self._name, self._starts = name, starts
        self._places, first = {}, VALUES
        for variable in (*inputs, *outputs):
            self._places[variable] = range(first, first := first + variable.size)
        self._sides = [each for each in inputs if each in wired], outputs
        self._library: Library | None = None
        self._handle: int | None = None
        self._initialised = False
        self._held: list[object] = []
        """All to which the FMU or the kernels have pointers."""

    def build(self) -> None:
        self.permit()
        self._archive.binary()
        self._archive.unpacked  # noqa: B018

    def _address(self, function: str) -> int:
        assert self._library
        if self._about.version == 2:
            function = function.replace("FMUState", "FMUstate").replace("Deser", "DeSer")
        return self._library.address(f"fmi{self._about.version}{function}")

    def _call(self, function: str, *arguments: Any, returns: Any = ctypes.c_int) -> Any:
        words = (c_int64(each) if isinstance(each, int) else each for each in arguments)
        return ctypes.CFUNCTYPE(returns)(self._address(function))(*words)

    def _require(self, function: str, *arguments: Any) -> None:
        self._check(self._call(function, self._handle, *arguments), f"in {function}")

    def _check(self, status: int, when: str) -> None:
        if status > transfers.WARNING:
            self.words.view(np.float64)[STATUS] = status
            raise InputError(self._report(status, f" {when}"))

    def _report(self, status: int, when: str = "") -> str:
        said = " ".join(self.said) or "It logged no reason."
        return f"the FMU returned {_STATUSES[min(status, 5)]}{when}: {said}"

    @property
    def _status(self) -> int:
        return int(self.words.view(np.float64)[STATUS])

    def explain(self) -> str:
        if self._status > transfers.WARNING:
            return self._report(self._status)
        return "the FMU ended the simulation." if self._initialised else " ".join(self.said)

    def _start(self) -> None:
        inside, version = self._archive.binary(), self._about.version
        binary = self._archive.unpacked / inside
        if self._about.once_per_process:
            self._library = PrivateLibrary(binary.read_bytes(), binary.parent, binary.suffix)
        else:
            self._library = Library(binary)
        self.words[HANDLE:VALUES], self.said[:] = 0, []
        self._handle = self._instantiate()
        if not self._handle:
            raise InputError(f"the FMU cannot be instantiated. {' '.join(self.said)}".strip())
        self.words[HANDLE], self.words[STEP] = self._handle, self._address("DoStep")
        self.words[SETTERS], self.words[GETTERS] = map(self._rows, ("Set", "Get"), self._sides)
        for variable, value in self._starts.items():
            self._set_start(variable, value)
        experiment = 0, c_double(0.0), c_double(0.0), 0, c_double(0.0)
        if version == 2:
            self.words[ASK] = self._address("GetBooleanStatus")
            self._require("SetupExperiment", *experiment)
        self._require("EnterInitializationMode", *experiment * (version == 3))
        self._require("ExitInitializationMode")
        self._initialised = True
        self._check(transfers.get_outputs(self.address), "for its first outputs")

    def _instantiate(self) -> int | None:
        resources, log = (
            self._archive.unpacked.absolute() / "resources",
            logger(self._about.version)[0],
        )
        name, token = self._name.encode(), self._about.token.encode()
        if self._about.version == 3:
            path = f"{resources}{os.sep}".encode(errors="surrogateescape")
            function = "InstantiateCoSimulation"
            arguments = [name, token, path, 0, 0, 0, 0, None, 0, self.address, log, None]
        else:
            memory = map(
                address_of, (ctypes.pythonapi.PyMem_RawCalloc, ctypes.pythonapi.PyMem_RawFree)
            )
            callbacks = (c_void_p * 5)(log, *memory, None, self.address)
            function = "Instantiate"
            arguments = [name, 1, token, resources.as_uri().encode(), callbacks, 0, 0]
        self._held.append(arguments)
        handle: int | None = self._call(function, *arguments, returns=c_void_p)
        return handle

    def _rows(self, verb: str, variables: Sequence[Variable]) -> int:
        """The address of the rows that transfers.py reads."""
        rows = []
        for kind, dtype in DTYPES[self._about.version].items():
            if alike := [each for each in variables if each.type == kind]:
                references = np.array([each.reference for each in alike], np.uint32)
                places = np.array([i for each in alike for i in self._places[each]], np.int64)
                buffer = np.zeros(len(places), dtype)
                self._held += [references, places, buffer]
                rows += [self._address(verb + kind), references.ctypes.data, len(references)]
                rows += [buffer.ctypes.data, len(buffer), pointers.DTYPES.index(dtype)]
                rows += [kind == "Boolean", places.ctypes.data]
        self._held.append(table := np.array([*rows, 0], np.int64))
        return int(table.ctypes.data)

    def _set_start(self, variable: Variable, value: str | Sequence[float]) -> None:
        values: Any
        if isinstance(value, str):
            values = (ctypes.c_char_p * 1)(value.encode())
        else:
            values = np.array(value, DTYPES[self._about.version][variable.type]).ctypes
        self._held.append(values)
        reference = byref(ctypes.c_uint32(variable.reference))
        status = self._call(
            f"Set{variable.type}", self._handle, reference, 1, values, variable.size
        )
        self._check(status, f"for the value of {variable.name!r}")

    def _stop(self) -> None:
        if self._handle and self._status < FATAL:
            if self._initialised and self._status < transfers.ERROR:
                self._call("Terminate", self._handle)
            self._call("FreeInstance", self._handle, returns=None)
        if self._library:
            self._library.close()
        self._handle, self._library, self._initialised, self._held = None, None, False, []

    def _require_serializing(self) -> None:
        if not self._about.serializes:
            raise InputError(
                "its state cannot be saved or restored, since the FMU does not declare that it "
                "can get, set and serialise it. Export the FMU with those abilities."
            )

    def _state(self) -> bytes:
        self._require_serializing()
        if not self._initialised or self._status > transfers.WARNING:
            raise InputError("its state cannot be saved, since the FMU has failed.")
        state, size = c_void_p(), c_size_t()
        self._require("GetFMUState", byref(state))
        try:
            self._require("SerializedFMUStateSize", state, byref(size))
            self._require(
                "SerializeFMUState", state, bytes_ := (ctypes.c_char * size.value)(), size
            )
        finally:
            self._call("FreeFMUState", self._handle, byref(state))
        return self._about.token.encode() + b"\0" + bytes_.raw

    def _set_state(self, state: bytes) -> None:
        self._require_serializing()
        token, _, serialized = state.partition(b"\0")
        if token != self._about.token.encode():
            raise InputError(
                "the saved state is that of another FMU. Use the one that it was saved from, or "
                "list the block in 'fresh_blocks'."
            )
        restored = c_void_p()
        self._require("DeserializeFMUState", serialized, len(serialized), byref(restored))
        try:
            self._require("SetFMUState", restored)
        finally:
            self._call("FreeFMUState", self._handle, byref(restored))
