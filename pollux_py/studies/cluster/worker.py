"""A process of the local cluster: `python -m pollux_py.studies.cluster.worker SCRATCH_FOLDER`.

It reads the scheduler's address from standard input, and ends when that closes. So it cannot
outlive the study, however the study ends.
"""

import asyncio
import os
import sys
import threading
from importlib import import_module
from pathlib import Path

import dask
import locket
from distributed import Worker
from numba.core import event

from pollux_py.jit import on_first_compilation
from pollux_py.studies.cluster.local_workers import COMPILING, DASK_SETTINGS, LOOPBACK


class _CompilerQueue(event.Listener):
    """Lets one worker at a time into numba's compiler, once any has found the cache empty.

    Each kernel is then compiled by one worker and loaded by the rest. With a full cache, no worker
    waits.
    """

    def __init__(self, scratch: Path) -> None:
        self._cold = scratch / COMPILING
        self._lock = locket.lock_file(scratch / "compiler.lock")
        self._depth = 0
        self._held = False

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0 and self._cold.exists():
            self._lock.acquire()
            self._held = True
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0 and self._held:
            self._lock.release()
            self._held = False


def main(scratch: Path) -> None:
    import_module("pollux_py.simulation.run")  # while the scheduler starts
    if not (address := sys.stdin.readline().strip()):
        return
    threading.Thread(target=_end_with_parent, daemon=True).start()
    event.register("numba:compiler_lock", _CompilerQueue(scratch))
    with dask.config.set(DASK_SETTINGS), on_first_compilation((scratch / COMPILING).touch):
        asyncio.run(_serve(address, scratch))


async def _serve(address: str, scratch: Path) -> None:
    async with Worker(
        address,
        host=LOOPBACK,
        nthreads=1,
        memory_limit=0,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=str(scratch),
    ) as worker:
        await worker.finished()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
