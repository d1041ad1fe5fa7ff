import json
import os
import subprocess
import sys
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pollux_py.second_core import has_second_core, map_on_two_cores, side_by_side, single_threaded

two_cores = pytest.mark.skipif(not has_second_core(), reason="this process has one core")


@two_cores
def test_the_jobs_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(side_by_side(meeting.wait, meeting.wait)) == [0, 1]


def test_jobs_may_start_jobs_and_results_keep_their_order():
    def row(n):
        return map_on_two_cores(lambda k: n * k, range(n))

    assert map_on_two_cores(row, range(30)) == [[n * k for k in range(n)] for n in range(30)]


def test_the_error_of_the_earliest_item_is_raised():
    def job(item):
        if item >= 3:
            raise ValueError(item)

    for _ in range(50):
        with pytest.raises(ValueError, match="3"):
            map_on_two_cores(job, range(8))


def test_single_threaded_restores_the_thread_count():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads()
        with single_threaded():
            assert threads() <= {1}
        assert threads() == before


@two_cores
@pytest.mark.parametrize("name", ["hot-billet", "carbide-insert"])
def test_results_are_the_same_on_one_core_and_on_two(name, example, tmp_path):
    case, found = example(name), []
    for threads in "12":
        out = tmp_path / threads
        command = [sys.executable, "-m", "pollux_py", "run", case, "--no-report", "--out", out]
        settings = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), threads)
        subprocess.run(command, env=os.environ | settings, check=True, capture_output=True)
        summary = json.loads((out / "summary.json").read_text())
        found.append((summary["tools"], (out / "history.csv").read_text()))
    assert found[0] == found[1]
