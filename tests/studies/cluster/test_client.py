import os
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client

import pollux_py
from pollux_py.studies.runner import Runner
from pollux_py.studies.sweep import run_sweep

FILLETS = [2, 3, 4, 5]


def plain_runs(folder):
    runs = (pollux_py.run(pollux_py.load_case(folder, fillet=fillet)) for fillet in FILLETS)
    return pytest.approx([run.tools["die"].failure_probability for run in runs], rel=1e-9)


def test_a_killed_worker_of_a_separate_scheduler_loses_no_design(example, tmp_path):
    folder, file = example("die-block"), tmp_path / "scheduler.json"
    expected = plain_runs(folder)
    # This worker stalls in its first design, so it is certain to be killed with one in hand.
    stall = tmp_path / "stall.py"
    stall.write_text(
        "import pathlib, time\nimport pollux_py.simulation.run as running\n"
        "running.run = lambda *_, **__: (pathlib.Path('holding').touch(), time.sleep(600))\n"
    )
    with ExitStack() as stack:

        def start(role, *flags):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags]
            command += ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        flags = "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path
        start("worker", *flags)
        victim = start("worker", *flags, "--preload", stall)
        with Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address

        def kill(*_):
            deadline = time.monotonic() + 60
            while not (tmp_path / "holding").exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            victim.kill()

        runner = Runner(pollux_py.load_case(folder), scheduler=address, on_design=kill)
        study = run_sweep(runner, {"fillet": FILLETS})
    assert (tmp_path / "holding").exists()
    assert [design.failure_probability for design in study.designs] == expected


def test_the_local_cluster_keeps_to_loopback_replaces_a_worker_and_leaves_none(example):
    folder, me = example("die-block"), psutil.Process()
    before, hosts = set(me.children()), set()

    def kill_once(*_):
        if not hosts:
            (worker,) = set(me.children()) - before
            sockets = me.net_connections() + worker.net_connections()
            hosts.update(one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN)
            worker.kill()

    runner = Runner(pollux_py.load_case(folder), workers=1, on_design=kill_once)
    study = run_sweep(runner, {"fillet": FILLETS})
    assert [design.failure_probability for design in study.designs] == plain_runs(folder)
    assert hosts == {"127.0.0.1"}
    assert set(me.children()) <= before


def test_designs_that_share_a_forging_outlive_the_worker_that_has_it(example):
    coarse = {"geometry.mesh.refine": 0.4, "geometry.mesh.refine_steps": 0.3}
    case, me = pollux_py.load_case(example("turbine-disc"), coarse), psutil.Process()
    before, killed = set(me.children()), []

    def kill_once(*_):
        if not killed:
            killed.extend(set(me.children()) - before)
            killed[0].kill()

    runner = Runner(case, workers=1, on_design=kill_once)
    study = run_sweep(runner, {"fracture.tools.upper.volume.sigma0": [400, 500, 600]})
    first, second, last = (design.by_body["upper"][0] for design in study.designs)
    assert (first / second, first / last) == pytest.approx((1.25**12, 1.5**12), rel=2e-3)


def test_a_script_needs_no_main_guard(example, tmp_path):
    example("die-block")
    (tmp_path / "script.py").write_text(
        "import pollux_py\nprint('started')\n"
        "study = pollux_py.sweep(pollux_py.load_case('die-block'), {'fillet': [3, 99]})\n"
        "print(*(design.status for design in study.designs))\n"
    )
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    ended = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert (ended.stdout, ended.stderr) == ("started\ncompleted invalid\n", "")
