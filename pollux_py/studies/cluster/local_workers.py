"""Starts, replaces and stops the processes of the local cluster.

They are plain subprocesses. dask's own would import the user's script again, which then needs a
`__main__` guard.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from pollux_py.errors import SolverError

LOOPBACK = "127.0.0.1"
COMPILING = "compiling"  # a worker makes this file when it finds the kernel cache cold
DASK_SETTINGS: dict[str, object] = {
    "distributed.scheduler.allowed-failures": 1,  # a design that ends two workers is at fault
    "distributed.scheduler.worker-ttl": None,  # a dead process is seen directly
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1s",
}
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_DEATHS = 4  # for each worker, with no design ending in between


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="pollux-", ignore_cleanup_errors=True)
        self._scratch = Path(self._folder.name)
        self._log = self._scratch / "workers.log"
        self._address = ""
        self.count, self._deaths = count, 0
        self._processes = [self._start() for _ in range(count)]

    @property
    def compiling(self) -> bool:
        return (self._scratch / COMPILING).exists()

    def join(self, address: str) -> None:
        self._address = address
        for process in self._processes:
            self._send_address(process)

    def note_progress(self) -> None:
        self._deaths = 0

    def replace_dead(self) -> None:
        for index, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._deaths += 1
            if self._deaths > _MOST_DEATHS * len(self._processes):
                last = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise SolverError(f"the workers keep stopping (status {process.returncode}) {last}")
            _stop(process)
            self._processes[index] = self._start()
            self._send_address(self._processes[index])

    def close(self) -> None:
        for process in self._processes:
            _stop(process)
        self._folder.cleanup()

    def _start(self) -> subprocess.Popen[bytes]:
        # With -P and this path, a worker imports the very modules that this process does.
        settings = dict.fromkeys(_THREAD_COUNTS, "1")
        settings["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with self._log.open("ab") as log:
            return subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "pollux_py.studies.cluster.worker",
                    str(self._scratch),
                ],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=os.environ | settings,
                start_new_session=True,  # Ctrl-C is for the study to handle
            )

    def _send_address(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        with suppress(OSError):  # it has died, and will be replaced
            process.stdin.write(f"{self._address}\n".encode())


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()
