"""Runs cases on dask.distributed: on a cluster of its own, or on an existing one."""

import logging
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple
from uuid import uuid4

from pollux_py.case.model import Case
from pollux_py.errors import InputError, SolverError
from pollux_py.studies.cluster.local_workers import DASK_SETTINGS, LOOPBACK, LocalWorkers
from pollux_py.studies.cluster.task import BUILD, run_design
from pollux_py.studies.records.designs import Design

_CONNECT_TIMEOUT = 10  # s
_POLL = 0.25  # s between looks at the workers; a design's end is seen at once


class _Turn(NamedTuple):
    """Designs that share a forging, the next one first, and the worker that has that forging."""

    keys: list[str]
    worker: str | None = None


class Cluster:
    """A dask cluster, which is started or connected to when it is first given work.

    notify: called with a sentence that explains a wait.
    on_start: called once the cluster has been reached.
    """

    def __init__(
        self,
        workers: int | None,
        scheduler: str | None,
        notify: Callable[[str], None],
        on_start: Callable[[], None] = lambda: None,
    ) -> None:
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise InputError(f"`workers`: found {workers!r}; expected a whole number, 1 or more")
        if workers is not None and scheduler is not None:
            raise InputError("give `workers` or `scheduler`, not both: a scheduler has its own")
        self._workers = workers
        self._scheduler = scheduler
        self._notify = notify
        self._on_start = on_start
        self._dask_versions: dict[str, str | None] = {}  # of every worker seen, by its address
        self._notified: set[str] = set()
        self._stack = ExitStack()
        self._client: Any = None
        self._local: LocalWorkers | None = None

    def close(self) -> None:
        self._stack.close()

    def run(self, cases: Mapping[str, Case]) -> Iterator[tuple[str, Design | str]]:
        """Run the cases. As each ends, yield its key with its design, or with an error message.

        A worker holds one design at a time, so none queues behind a slow one, and a crash is blamed
        on the design that caused it. Designs that share a forging go to one worker in turn.
        """
        if cases and self._client is None:
            self._start(len(cases))
            self._on_start()
        waiting = deque(_Turn(keys) for keys in _by_forging(cases))
        running: dict[Any, _Turn] = {}
        design_ended = threading.Event()
        while waiting or running:
            workers = self._find_workers()
            for future in [f for f, turn in running.items() if turn.worker not in {None, *workers}]:
                if not future.done():  # it would wait for ever for its worker, which has died
                    future.cancel()
                    waiting.appendleft(_Turn(running.pop(future).keys))
            while waiting and len(running) < len(workers):
                future = self._submit(cases[waiting[0].keys[0]], waiting[0].worker)
                future.add_done_callback(lambda _: design_ended.set())
                running[future] = waiting.popleft()
            joining = len(workers) < (self._local.count if self._local else 1)
            design_ended.wait(_POLL / 10 if joining else _POLL)
            design_ended.clear()
            for future in [future for future in running if future.done()]:
                if self._local is not None:
                    self._local.note_progress()
                key, *others = running.pop(future).keys
                if others:
                    waiting.appendleft(_Turn(others, self._worker_of(future)))
                yield key, _outcome(future)

    def _submit(self, case: Case, worker: str | None) -> Any:
        task = run_design, case.name, dict(case.files), BUILD
        return self._client.submit(*task, key=f"pollux-{uuid4().hex}", workers=worker)

    def _worker_of(self, future: Any) -> str | None:
        """The one that has run it, unless that has died."""
        with suppress(OSError):
            return next(iter(self._client.who_has([future]).get(future.key, ())), None)
        return None

    def _start(self, designs: int) -> None:
        if self._scheduler is None:
            from dask.system import CPU_COUNT

            self._local = LocalWorkers(min(self._workers or CPU_COUNT, designs))
        try:
            self._connect()
        finally:
            if self._local is not None:  # added last, so killed first: no worker is waited for
                self._stack.callback(self._local.close)

    def _connect(self) -> None:
        import dask
        from distributed import Client, Scheduler, SpecCluster

        # What goes wrong shows in the designs' rows, in the user's terms.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            self._stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        address = self._scheduler
        if self._local is not None:
            self._stack.enter_context(dask.config.set(DASK_SETTINGS))
            options = {"host": LOOPBACK, "port": 0, "dashboard_address": f"{LOOPBACK}:0"}
            cluster = SpecCluster(
                scheduler={"cls": Scheduler, "options": options | {"dashboard": False}},
                silence_logs=logging.CRITICAL,
            )
            address = self._stack.enter_context(cluster).scheduler_address
            self._local.join(address)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Mismatched versions")  # told in fewer words
                self._client = Client(
                    address or "?", timeout=_CONNECT_TIMEOUT, set_as_default=False
                )
        except (OSError, ValueError) as error:
            raise InputError(
                f'`scheduler`: cannot reach "{address}" ({error}); give the address that '
                "`dask scheduler` printed, such as tcp://127.0.0.1:8786"
            ) from None
        self._stack.callback(self._client.close)

    def _find_workers(self) -> set[str]:
        workers = None
        if self._client.status == "running":
            with suppress(OSError):
                workers = set(self._client.nthreads())
        if workers is None:
            raise SolverError("the connection to the scheduler was lost")
        if self._local is None:
            self._check_versions(workers)
        if self._local is not None:
            self._local.replace_dead()
            if self._local.compiling:
                self._notify_once(
                    "Compiling the solver for this machine, once for each kind of job."
                )
        elif not workers:
            self._notify_once(f"Waiting for a worker to join {self._scheduler}.")
        return workers

    def _check_versions(self, workers: set[str]) -> None:
        """A worker with another dask may do, or may die of its first task and leave it waiting."""
        from distributed import __version__ as own

        if workers - self._dask_versions.keys():
            with suppress(OSError):
                for address, found in self._client.get_versions(check=False)["workers"].items():
                    self._dask_versions[address] = found["packages"].get("distributed")
        for address, version in self._dask_versions.items():
            if version != own:
                fault = f"the worker {address} has dask {version}, and this machine has {own}"
                if address not in workers:
                    raise SolverError(f"{fault}; it has died, so install the same version there")
                self._notify_once(f"Take care: {fault}.")

    def _notify_once(self, sentence: str) -> None:
        if sentence not in self._notified:
            self._notified.add(sentence)
            self._notify(sentence)


def _by_forging(cases: Mapping[str, Case]) -> list[list[str]]:
    """The cases' keys, in groups that share a forging."""
    from pollux_py.simulation.reassessment import forging_key

    groups: dict[str, list[str]] = {}
    for key, case in cases.items():
        groups.setdefault(forging_key(case) or key, []).append(key)
    return list(groups.values())


def _outcome(future: Any) -> Design | str:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return "each worker that ran this design died; it may need more memory"
    except Exception as error:  # the other designs go on, whatever went wrong with this one
        return f"the cluster could not run it ({type(error).__name__}: {error})"
    finally:
        future.release()
