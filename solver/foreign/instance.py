"""What C and FMUs have in common: the memory through which kernels reach one run's instance.

    words     RESTART, STEP and what a subclass adds
    doubles   from VALUES on: each element of each input, and then of each output

The kernels read the addresses in each sample, since a restart may load the code afresh.
"""

import base64
import ctypes
from abc import abstractmethod
from collections.abc import Mapping
from weakref import WeakValueDictionary

import numpy as np

from cellwire.solver.contract.foreign import Foreign, require_permission
from cellwire.solver.errors import InputError

RESTART, STEP = 0, 1
VALUES = 16
OK, STOPPED, FAILED = 0, 1, 2
"""How a step ends."""

_instances: "WeakValueDictionary[int, Instance]" = WeakValueDictionary()


def instance_at(address: int) -> "Instance | None":
    return _instances.get(address)


class Instance(Foreign):
    def __init__(self, inputs: int, outputs: int) -> None:
        self.words = np.zeros(VALUES + inputs + outputs, np.int64)
        self.outputs = self.words[VALUES + inputs :].view(np.float64)
        self.address = self.words.ctypes.data
        self.said: list[str] = []
        """The last complaints of its code."""
        self._resumed: bytes | None = None
        self._last: bytes | InputError = InputError("it has not started.")
        self._running = self._used = False
        _instances[self.address] = self

    @abstractmethod
    def _start(self) -> None:
        """Load and initialise it, and fill in its words."""

    @abstractmethod
    def _stop(self) -> None:
        """Release it, however far `_start` came."""

    @abstractmethod
    def _state(self) -> bytes: ...

    @abstractmethod
    def _set_state(self, state: bytes) -> None: ...

    @abstractmethod
    def explain(self) -> str:
        """Why its last step was not OK."""

    def permit(self) -> None:
        require_permission()

    def open(self) -> None:
        self.permit()
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int)(self._restart)
        self.words[RESTART] = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self._running = True
        self._start()
        if self._resumed is not None:
            self._set_state(self._resumed[self.outputs.nbytes :])
            self.outputs[:] = np.frombuffer(self._resumed, count=len(self.outputs))
            self._used = True

    def _restart(self) -> int:
        """Kernels call it before the first sample, and after each reset."""
        try:
            if self._used:
                self._stop()
                self.outputs[:] = 0.0
                self._start()
        except BaseException as error:  # nothing can unwind through machine code
            self.said.append(f"it could not start again: {str(error) or repr(error)}")
            return FAILED
        self._used = True
        return OK

    def close(self) -> None:
        """A run's state is saved after its end, so that is kept."""
        if self._running:
            self._running = False
            try:
                self._last = self._snapshot()
            except InputError as refusal:
                self._last = InputError(refusal.message)
            finally:
                self._stop()
                del self._callback

    def _snapshot(self) -> bytes:
        return self.outputs.tobytes() + self._state()

    def saved(self) -> dict[str, str]:
        state = self._snapshot() if self._running else self._last
        if isinstance(state, InputError):
            raise InputError(state.message)
        return {"bytes": base64.b64encode(state).decode()}

    def resume(self, saved: Mapping[str, object]) -> None:
        """Raises ValueError if that is not from `saved`."""
        self._resumed = base64.b64decode(str(saved["bytes"]), validate=True)
        np.frombuffer(self._resumed, count=len(self.outputs))
