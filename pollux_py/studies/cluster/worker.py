"""A process of the local cluster: `python -m pollux_py.studies.cluster.worker SCRATCH_FOLDER`.

It reads the scheduler's address from standard input, and ends when that closes. So it cannot
outlive the study, however the study ends.
"""

import asyncio
import gc
import os
import sys
import threading
from importlib import import_module
from pathlib import Path

import dask
from distributed import Worker

from pollux_py.jit.compiler import on_first_compilation
from pollux_py.studies.cluster.local_workers import COMPILING, DASK_SETTINGS, LOOPBACK


def main(scratch: Path) -> None:
    import_module("pollux_py.simulation.run")  # while the scheduler starts
    gc.freeze()  # so that the collector does not search the modules again and again
    if not (address := sys.stdin.readline().strip()):
        return
    threading.Thread(target=_end_with_parent, daemon=True).start()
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
