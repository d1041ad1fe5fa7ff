"""Installs Pollux from a wheel and from a git URL, and runs every example outside the checkout.

Usage: python validation/installs.py

Each install gets a fresh virtual environment and an empty kernel cache. The git URL names this
checkout's last commit, and the wheel is built from its working tree.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = sorted(path.parent.name for path in ROOT.glob("inputs/*/geometry.toml"))
CALCULATORS = ("flaw", "spring", "fkm", "test_plan")


def try_install(requirement: str, folder: Path) -> dict[str, tuple]:
    """Each example's status, peak force and probabilities. Any failure ends the script."""
    venv.create(folder / "venv", with_pip=True)
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    settings["POLLUX_CACHE_DIR"] = str(folder / "kernels")
    settings["PATH"] = f"{folder / 'venv/bin'}{os.pathsep}{settings['PATH']}"

    def call(*command: str) -> str:
        done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"failed: {' '.join(command)}\n{done.stderr}")
        return done.stdout

    call("pip", "install", requirement)
    home = call("python", "-c", "import pollux_py; print(pollux_py.__file__)")
    if not Path(home).is_relative_to(folder):
        sys.exit(f"the install imports {home}")
    outcomes = {}
    for name in EXAMPLES:
        call("pollux", "new", name, "--from", name)
        call("pollux", "check", name)
        call("pollux", "run", name)
        if not (folder / name / "results/report.html").exists():
            sys.exit(f"{name} wrote no report")
        summary = json.loads((folder / name / "results/summary.json").read_text())
        risks = [tool["failure_probability"] for tool in summary["tools"].values()]
        outcomes[name] = summary["status"], summary["max_force_N"], risks
        print(f"  {name:14} {summary['status']}", flush=True)
    call("pollux", "sweep", "die-block", "fillet=3,5")
    call("pollux", "fit", "die-life/strengths.csv", "--four-point", "4", "3", "40", "20")
    for name in CALCULATORS:
        flags = call("python", "-c", f"import pollux_py.cli.life.{name} as m; print(m.EXAMPLE)")
        call("sh", "-c", f"pollux life {name.replace('_', '-')} {flags}")
    return outcomes


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        build = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", scratch, ROOT]
        subprocess.run(build, check=True)
        sources = {"wheel": str(next(scratch.glob("*.whl"))), "git": f"git+{ROOT.as_uri()}"}
        outcomes = []
        for kind, requirement in sources.items():
            print(f"From the {kind} install:", flush=True)
            outcomes.append(try_install(requirement, scratch / kind))
    if outcomes[0] != outcomes[1]:
        sys.exit("The two installs give different numbers. Is everything committed?")
    print(f"Both ran all {len(EXAMPLES)} examples, with the same numbers.")


if __name__ == "__main__":
    main()
