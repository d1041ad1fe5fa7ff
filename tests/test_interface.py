"""What a release offers must stay. A line of interface.txt may be added, but never changed."""

import argparse
import inspect
from pathlib import Path

import pollux_py
from pollux_py.cli.main import build_parser

PINNED = (Path(__file__).parent / "interface.txt").read_text().splitlines()
INPUTS = Path(__file__).parents[1] / "inputs"


def functions():
    for name in pollux_py.__all__:
        yield f"pollux_py.{name}"
        offered = getattr(pollux_py, name)
        arguments = inspect.signature(offered).parameters if inspect.isfunction(offered) else {}
        for place, argument in enumerate(arguments.values()):
            bare = argument.replace(annotation=argument.empty)
            if isinstance(bare.default, tuple):
                bare = bare.replace(default=tuple(bare.default))
            position = "" if argument.kind >= argument.KEYWORD_ONLY else f"{place}: "
            yield f"pollux_py.{name}({position}{bare})"


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
        elif action.dest != "help":
            name = " ".join(action.option_strings) or action.metavar
            count = {None: "", 0: " (a switch)"}.get(action.nargs, f" (takes {action.nargs})")
            needed = " (required)" if action.required and action.option_strings else ""
            yield f"{parser.prog} {name}{count}{needed}"


def test_the_functions_and_flags_are_those_that_are_pinned():
    pinned = {line for line in PINNED if line.startswith("pollux")}
    assert {*functions(), *flags(build_parser())} == pinned


def test_what_the_functions_return_has_the_pinned_attributes(in_this_process):
    case = pollux_py.load_case(
        INPUTS / "die-block", {"fracture.limit": 0.5, "geometry.mesh.refine": 0.3}
    )
    increments = []
    result = pollux_py.run(case, on_increment=increments.append)
    study, convergence = pollux_py.optimize(case, "fillet", 5, 6), pollux_py.converge(case)
    fit = pollux_py.fit(INPUTS / "die-life/strengths.csv")
    spring = pollux_py.life_spring(wire=1, index=6, coils=5, force=20, E=3e5, volume=(12, 750, 1))
    steel = {"tensile_strength": 1800, "yield_strength": 1600, "fatigue_strength": 700}
    steel |= {"mean_sensitivity": 0.3, "slopes": (6, 25)}
    returned = {
        "case": case,
        "increment": increments[0],
        "result": result,
        "tool": result.tools["die"],
        "field": result.field("die", "hoop_stress"),
        "workpiece": pollux_py.run(pollux_py.load_case(INPUTS / "compression")).workpiece,
        "study": study,
        "design": study.designs[0],
        "optimum": study.optimum,
        "convergence": convergence,
        "estimate": convergence.bodies["die"],
        "fit": fit,
        "population": fit.populations["volume"],
        "life_flaw": pollux_py.life_flaw(stress=700, proof_stress=880),
        "life_spring": spring,
        "method": spring.methods["coiled_wire"],
        "life_fkm": pollux_py.life_fkm(stress=(0, 500), cycles=1e5, **steel),
        "life_test_plan": pollux_py.life_test_plan(shape=2, life=1e4, specimens=6),
    }
    pinned = [line.split(".") for line in PINNED if not line.startswith("pollux")]
    assert {owner for owner, _ in pinned} == returned.keys()
    assert [(owner, name) for owner, name in pinned if not hasattr(returned[owner], name)] == []
