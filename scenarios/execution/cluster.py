"""Shares tasks among the workers of a Dask cluster. It is imported only when one is named."""

import logging
import platform
import secrets
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import distributed
from distributed.comm.core import CommClosedError
from distributed.versions import VersionMismatchWarning

from cellwire.files.paths import STAND_INS
from cellwire.scenarios.execution.payload import WorkerPayload, pack
from cellwire.scenarios.execution.runner import Runner
from cellwire.scenarios.execution.workers import RESUME, T, Task, Workers
from cellwire.solver.errors import InputError, Place, RunError
from cellwire.solver.native.fingerprint import code_digest

_CONNECT_SECONDS = 10
_LOST = f"the connection to the scheduler was lost. {RESUME}"
_TLS_SETTINGS = (
    "Set distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration "
    "to the files that the scheduler accepts."
)


class PayloadPlugin(distributed.WorkerPlugin):
    """Dask hands this to each worker, those that join later included."""

    def __init__(self, payload: WorkerPayload) -> None:
        self.payload, self.code, self.python = payload, code_digest(), platform.python_version()

    def setup(self, worker: Any) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="cellwire-", dir=worker.local_directory)
        self.stand_ins = self.payload.copy_files(Path(self.folder.name))
        self.threads = threading.local()

    def teardown(self, worker: Any) -> None:
        self.folder.cleanup()

    def call(self, function: Callable[[Runner, Task], T], task: Task) -> T:
        _require_python(self.python, distributed.get_worker().address, platform.python_version())
        if self.code != code_digest():
            raise InputError(
                f"the worker {distributed.get_worker().address} has another version of Cellwire "
                "than this machine. Install the same one on both, and restart the worker."
            )
        if not hasattr(self.threads, "runner"):
            self.threads.runner = Runner(self.payload.open())
        token = STAND_INS.set(self.stand_ins)
        try:
            return function(self.threads.runner, task)
        finally:
            STAND_INS.reset(token)


def _require_python(ours: str, worker: str, theirs: str) -> None:
    """Users' classes travel as bytecode, which crashes any other minor version of Python."""
    ours, theirs = (".".join(version.split(".")[:2]) for version in (ours, theirs))
    if ours != theirs:
        raise InputError(
            f"the worker {worker} runs Python {theirs}, and this machine runs Python {ours}. "
            "Use the same version on both, and restart the worker.",
            Place("--cluster"),
        )


def _call(name: str, function: Callable[[Runner, Task], T], task: Task) -> T:
    plugin = distributed.get_worker().plugins[name]
    assert isinstance(plugin, PayloadPlugin)
    return plugin.call(function, task)


class Cluster(Workers):
    """`cluster` is a scheduler's address, or a client that is connected to one."""

    def __init__(
        self,
        runner: Runner,
        types: Sequence[type],
        files: Mapping[tuple[str, str], Path],
        cluster: Any,
        notify: Callable[[str], None],
    ) -> None:
        super().__init__(runner, types, 1)
        self._plugin = PayloadPlugin(pack(runner.design, types, files))
        self._cluster, self._notify = cluster, notify
        self._sent = 0
        self._name = f"cellwire-{secrets.token_hex(8)}"

    def __enter__(self) -> Self:
        with self._stack as stack, self._translating_errors():
            client = self._cluster
            if not isinstance(client, distributed.Client):
                stack.enter_context(_dask_silenced())
                client = stack.enter_context(_connect(client))
            for address, versions in client.get_versions()["workers"].items():
                _require_python(platform.python_version(), address, versions["host"]["python"])
            try:
                client.register_plugin(self._plugin, self._name)
            except ImportError as error:
                message = f"the cluster cannot import {error.name}. Install Cellwire on all of it."
                raise InputError(message, Place("--cluster")) from error
            self._client, self._executor = client, client.get_executor(pure=False)
            stack.callback(self._unregister)
            threads = self._count_threads()
            self._stack = stack.pop_all()
        if not threads:
            self._notify("The cluster has no workers yet. Waiting; start one with 'dask worker'.")
        return self

    def _count_threads(self) -> int:
        threads = sum(self._client.nthreads().values())
        self.count = max(threads, 2)
        return threads

    def _unregister(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, CancelledError):
                self._executor.shutdown(wait=False)
                self._client.unregister_worker_plugin(self._name)

    def _runs_in_process(self) -> bool:
        return False

    def _submit(self, function: Callable[[Runner, Task], T], task: Task) -> Future[T]:
        self._sent += 1
        if self._sent % self.count == 0:  # workers come and go
            self._count_threads()
        future: Future[T] = self._executor.submit(_call, self._name, function, task)
        return future

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise RunError(f"the same runs took down several workers in turn. {RESUME}") from None
        except (CancelledError, CommClosedError, distributed.client.ClosedClientError):
            raise RunError(_LOST) from None
        except OSError as error:
            if isinstance(error.__cause__, CommClosedError):  # Dask gave up reconnecting
                raise RunError(_LOST) from None
            raise


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each call that a lost scheduler breaks; one error says it all."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            yield
    finally:
        logger.setLevel(level)


def _connect(address: Any) -> distributed.Client:
    place = Place(f"--cluster {address}")
    remedy = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
    if not address:
        raise InputError(f"the address is empty. {remedy}", place)
    try:
        if str(address).startswith("tls://"):
            remedy = f"Check the address. {_TLS_SETTINGS}"
            if not distributed.Security().get_connection_args("client")["ssl_context"]:  # type: ignore[no-untyped-call]
                raise InputError(f"TLS needs certificates, and none is set. {_TLS_SETTINGS}", place)
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers there: {error}. {remedy}", place) from None
