"""Times and strokes that are known from a case's stages, before the run."""

import math

from pollux_py.case.model import Case, Dwell, Stroke


def shortest_stage(case: Case) -> float:
    """The least time of any stroke or dwell, s; infinite if there is none."""
    times = [stage.duration for stage in case.stages if isinstance(stage, Dwell)]
    times += [stage.stroke / stage.speed for stage in case.stages if isinstance(stage, Stroke)]
    return min(times, default=math.inf)


def total_stroke(case: Case) -> float:
    return sum(stage.stroke for stage in case.stages if isinstance(stage, Stroke))
