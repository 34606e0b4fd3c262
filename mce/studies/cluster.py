"""Workers on a Dask cluster. The case goes to them, and results come back, over the network."""

import logging
import pickle
import threading
import time
import warnings
from concurrent.futures import Future
from typing import Any, Self
from uuid import uuid4

from mce.errors import InputError
from mce.results.store import SOLVING_PACKAGES, versions
from mce.studies.loading import Setup
from mce.studies.rolling import Chunk, Roller, Task, lost_chunk
from mce.studies.workers import ENGINES_KEPT, packed

log = logging.getLogger("mce")
_RECOUNT_S = 2
# On a worker: the engines of the latest run. They serve one thread at a time.
_rollers: dict[str, Roller] = {}
_in_use = threading.Lock()


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'mce[cluster]'") from None
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: no scheduler answers: {error}") from None
        self._address, self._run = address, uuid4().hex
        self._workers, self._counted = -1, -float("inf")
        # Dask drops a task once nothing here refers to it.
        self._going: set[Any] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Dask logs a traceback if it is closed while it looks for a scheduler that was lost.
        dask_log = logging.getLogger("distributed.client")
        was_disabled, dask_log.disabled = dask_log.disabled, True
        try:
            self._client.close()
        finally:
            dask_log.disabled = was_disabled

    def share(self, setup: Setup) -> None:
        # As a task, not scattered data: the scheduler can send it again after any worker's death.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._setup = self._client.submit(bytes, packed(setup), key=f"mce-case-{self._run}")

    def capacity(self) -> int:
        """Follows the cluster as workers come and go."""
        if time.monotonic() > self._counted + _RECOUNT_S:
            if self._client.status != "running":
                raise self._lost()
            try:
                workers = len(self._client.nthreads())
            except OSError:
                raise self._lost() from None
            if not workers and self._workers:
                log.warning("waiting for workers to join %s", self._address)
            self._workers, self._counted = workers, time.monotonic()
        return max(self._workers, 1)

    def submit(self, task: Task) -> Future[Chunk]:
        from distributed import KilledWorker

        if self._client.status != "running":
            raise self._lost()
        arguments = self._run, dict(versions()), self._setup, pickle.dumps(task)
        remote = self._client.submit(_run_on_worker, *arguments, key=f"mce-chunk-{uuid4().hex}")
        self._going.add(remote)
        local: Future[Chunk] = Future()

        def deliver(_: Any) -> None:
            try:
                local.set_result(pickle.loads(remote.result()))
            except KilledWorker:
                local.set_result(lost_chunk("every worker that tried it died"))
            except BaseException as error:
                if remote.status != "error":
                    local.set_exception(self._lost())
                elif isinstance(error, ImportError):
                    why = f"a worker of {self._address} lacks a package: {error}"
                    local.set_exception(InputError(why))
                else:
                    local.set_exception(error)
            finally:
                self._going.discard(remote)

        remote.add_done_callback(deliver)
        return local

    def _lost(self) -> OSError:
        return ConnectionError(f"the scheduler at {self._address} was lost")


def _run_on_worker(run: str, expected: dict[str, str], setup: bytes, task: bytes) -> bytes:
    for name in SOLVING_PACKAGES:
        if (found := versions()[name]) != expected[name]:
            raise InputError(f"a worker has {name} {found}, but this machine has {expected[name]}")
    with _in_use:
        if run not in _rollers:
            _rollers.clear()
            _rollers[run] = Roller(pickle.loads(setup), ENGINES_KEPT)
        return pickle.dumps(_rollers[run].run(pickle.loads(task)))
