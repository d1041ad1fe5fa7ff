"""What a run keeps of its increments, and the columns of its history."""

from dataclasses import dataclass, field, replace

import numpy as np

from pollux_py.arrays import Array
from pollux_py.records.increments import Assessment, Increment

MAX_FRAMES = 40  # increments that keep their fields, beside each body's worst


@dataclass
class RunLog:
    """All increments without their fields, and some with."""

    rows: list[Increment] = field(default_factory=list)
    frames: list[Increment] = field(default_factory=list)
    worst: dict[str, Increment] = field(default_factory=dict)

    def add(self, increment: Increment) -> None:
        for name, body in increment.assessments.items():
            worst = self.worst.get(name)
            if worst is None or _severity(body) > _severity(worst.assessments[name]):
                self.worst[name] = increment
        self.frames.append(without_points(increment))
        if len(self.frames) > MAX_FRAMES:
            # The one that leaves the least gap goes. A stage's end is where a load turns round.
            numbers, stages = np.array([(frame.number, frame.stage) for frame in self.frames]).T
            gaps, ends = numbers[2:] - numbers[:-2], stages[2:] != stages[1:-1]
            del self.frames[1 + int(np.lexsort((gaps, ends))[0])]
        if increment.number > 0:
            self.rows.append(replace(increment, fields={}))


def without_points(increment: Increment) -> Increment:
    """The integration points take more memory than all the nodal fields."""
    bare = {name: replace(fields, points={}) for name, fields in increment.fields.items()}
    return replace(increment, fields=bare)


def _severity(body: Assessment) -> tuple[float, float]:
    return body.risk or 0.0, body.peak_stress


def round_off(value: float) -> float:
    """Without the rounding that adding up steps leaves."""
    return float(f"{value:.12g}")


def history_columns(rows: list[Increment]) -> dict[str, Array]:
    columns = {
        "time_s": [round_off(row.time) for row in rows],
        "stroke_mm": [round_off(row.stroke) for row in rows],
        "force_N": [row.force for row in rows],
    }
    for name, first in rows[0].assessments.items() if rows else ():
        bodies = [row.assessments[name] for row in rows]
        if first.failure_probability is not None:
            columns[f"{name}.failure_probability"] = [b.failure_probability or 0.0 for b in bodies]
        columns[f"{name}.peak_stress_MPa"] = [body.peak_stress for body in bodies]
        if first.reaction is not None:
            columns[f"{name}.reaction_N"] = [body.reaction or 0.0 for body in bodies]
    for name in rows[0].temperatures if rows else ():
        for index, kind in enumerate(("min", "mean", "max")):
            columns[f"{name}.{kind}_temperature_K"] = [
                row.temperatures[name][index] for row in rows
            ]
    columns["remeshed"] = [float(row.remeshed) for row in rows]
    travels, times = np.diff([(0.0, 0.0), *((row.stroke, row.time) for row in rows)], axis=0).T
    columns["speed_mm_s"] = [
        float(f"{travel / time:.7g}") if time else 0.0
        for travel, time in zip(travels, times, strict=True)
    ]
    columns["stage"] = [row.stage + 1 for row in rows]
    return {name: np.array(values) for name, values in columns.items()}
