"""Kills runs at five random instants, resumes them each time, and compares with unbroken runs.

    python validation/kill_and_resume.py [--seed N] [EXAMPLE ...]

Exits with status 1 unless summary.json and history.csv come out the same, byte for byte.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pollux_py.output import autosave
from pollux_py.readers.examples import write_example

KILLS = 5
OPTIONS = {"turbine-disc": [], "hot-billet": ["--set", "geometry.mesh.refine=0.5"]}
TABLES = ("summary.json", "history.csv")
# These runs last only a few of the usual intervals. With a checkpoint after every increment, each
# kill finds a new one, and many fall within the writing.
EAGER = (
    "import sys; from pollux_py.output import autosave; from pollux_py.cli.main import main; "
    "autosave.INTERVAL, autosave.SHARE = 0, 1e9; sys.exit(main())"
)


def summary(out: Path) -> dict:
    file = out / "summary.json"
    return json.loads(file.read_bytes()) if file.exists() else {}


def increments(out: Path) -> int:
    return summary(out).get("counts", {}).get("increments", 0)


def kill_after(command: list[str], out: Path, increment: int, delay: float) -> None:
    with subprocess.Popen(command) as process:
        while process.poll() is None and increments(out) < increment:
            time.sleep(0.005)
        time.sleep(delay)
        process.kill()


def checkpoint_share(arguments: list[str]) -> float:
    """Run in this process, and return the share of its time that went into checkpoints."""
    from pollux_py.cli.main import main

    save, spent = autosave.Autosave.save, []

    def timed(saver: autosave.Autosave) -> None:
        began = time.perf_counter()
        save(saver)
        spent.append(time.perf_counter() - began)

    autosave.Autosave.save, began = timed, time.perf_counter()
    try:
        if main(arguments) != 0:
            sys.exit("the unbroken run failed")
    finally:
        autosave.Autosave.save = save
    total = time.perf_counter() - began
    print(f"  unbroken: {total:.1f} s, with {len(spent)} checkpoints in {sum(spent):.3f} s")
    return sum(spent) / total


def survives(name: str, scratch: Path, chance: random.Random) -> bool:
    case, whole, broken = scratch / name, scratch / "whole", scratch / "broken"
    write_example(name, case)
    arguments = ["run", str(case), "--no-stop", "--no-report", "--quiet", *OPTIONS[name], "--out"]
    print(name)
    print(f"  checkpoints took {checkpoint_share([*arguments, str(whole)]):.1%} of the run")
    command = [sys.executable, "-c", EAGER, *arguments, str(broken), "--resume"]
    total, killed = increments(whole), 0
    for increment in sorted(chance.sample(range(1, total * 9 // 10), KILLS)):
        kill_after(command, broken, max(increment, increments(broken) + 1), chance.uniform(0, 0.1))
        status = summary(broken).get("status")
        print(f"  killed after increment {increments(broken)} of {total}: {status}", flush=True)
        killed += status == "interrupted"
    subprocess.run(command, check=True)
    same = all((whole / table).read_bytes() == (broken / table).read_bytes() for table in TABLES)
    left = sorted({path.name for path in broken.iterdir()} - set(TABLES))
    print(f"  {'identical' if same else 'DIFFERENT'}; other files left: {left or 'none'}")
    return same and not left and killed == KILLS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("examples", nargs="*", default=list(OPTIONS), help=", ".join(OPTIONS))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    chance, passed = random.Random(arguments.seed), True
    for name in arguments.examples:
        with tempfile.TemporaryDirectory() as scratch:
            passed &= survives(name, Path(scratch), chance)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
