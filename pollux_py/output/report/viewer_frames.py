"""The frames of a run, packed for the viewer within a bounded size."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps

from pollux_py.arrays import Array
from pollux_py.case.model import WORKPIECE, Tool
from pollux_py.case.schedule import total_stroke
from pollux_py.output.plots.style import shorten_name
from pollux_py.output.report.packing import PackedArrays
from pollux_py.output.report.thinning import thinned
from pollux_py.output.text.hot_spots import failure_probabilities, without_idle_tools
from pollux_py.output.text.number_format import ZERO_CELSIUS, force_text, probability_text
from pollux_py.output.text.timeline import dwells, instant_label
from pollux_py.records.fields import FIELD_KINDS, field_names
from pollux_py.records.increments import LOCAL_RISK, BodyFields, Increment
from pollux_py.records.result import Result, other_forgings, worst_frame

_BUDGET = 5_500_000  # characters of packed arrays
_MOST_NODES = 60_000  # in one frame
_STEPS, _STEPS_OF_PLACE = 2**15, 2**21  # into which a field's range and a body's size are cut
_RISK_FLOOR = -60  # the exponent of the least local risk that is told from none
_STRESS = ("radial_stress", "axial_stress", "hoop_stress", "shear_stress")
_NOT_COLOURED = ("stress", "principal_direction", "first_position")
_UNSIGNED_STRESSES = ("von_mises_stress", "contact_pressure")
_COLOURS = {"pressure": "RdBu", "temperature": "plasma", "damage": "YlOrRd"}
_COLOURS |= dict.fromkeys(LOCAL_RISK.values(), "YlOrRd")


def viewer_data(result: Result) -> dict[str, Any] | None:
    """The data that `templates/viewer/` draws. Frames are left out to fit, but never the worst."""
    stored = (result.assembled, *result.frames, *other_forgings(result))
    frames = [frame for frame in stored if frame and frame.fields]
    if not frames:
        return None
    ranked = dict.fromkeys([*failure_probabilities(result), *result.tools])
    worst = [frame for name in ranked if (frame := worst_frame(result, name))]
    numbers = {id(frame): index for index, frame in enumerate(frames)}
    order = _by_importance(len(frames), [numbers[id(frame)] for frame in worst])
    arrays = PackedArrays()
    packed: dict[int, dict[str, Any]] = {}
    for index in order:
        count, shown = len(arrays.entries), without_idle_tools(frames[index])
        found = _pack_frame(result, shown, arrays)
        if arrays.size > _BUDGET and packed:
            del arrays.entries[count:]
            break
        packed[index] = found
    bodies = [(n, body) for frame in frames for n, body in without_idle_tools(frame).fields.items()]
    fields = _field_choices(bodies)
    return {
        "frames": [packed[index] for index in sorted(packed)],
        "arrays": arrays.entries,
        "opening": sorted(packed).index(order[0]),
        "tools": [_pack_tool(tool) for tool in result.case.tools],
        "bodies": list(dict.fromkeys(name for name, _ in bodies)),
        "fields": fields,
        "colour_maps": {
            name: colormaps[name](np.arange(256), bytes=True).tolist()
            for name in dict.fromkeys(field["colours"] for field in fields)
        },
        "abscissa": _position(result, frames[0])[0],
        "largest_displacement": max(
            (t.max_deflection_mm or 0 for t in result.tools.values()), default=0
        ),
        "notes": list(_notes(frames, len(packed))),
    }


def _by_importance(count: int, worst: Sequence[int]) -> list[int]:
    """The worst frames, the last and the first; then always the one farthest from all those."""
    order = list(dict.fromkeys([*worst, count - 1, 0]))
    while len(order) < count:
        order.append(int(np.abs(np.arange(count)[:, None] - order).min(axis=1).argmax()))
    return order


def _notes(frames: Sequence[Increment], shown: int) -> Iterator[str]:
    if shown < len(frames):
        yield f"To keep this file small, it holds {shown} of the {len(frames)} stored increments."
    if any(_node_count(frame) > _MOST_NODES for frame in frames):
        yield "The meshes are thinned here, so values are approximate. ParaView's files are whole."


def _node_count(frame: Increment) -> int:
    return sum(len(body.mesh.nodes) for body in without_idle_tools(frame).fields.values())


def _field_choices(bodies: Sequence[tuple[str, BodyFields]]) -> list[dict[str, Any]]:
    """Only a die's displacement is shown: the workpiece's would dwarf it."""
    present = {
        name
        for owner, body in bodies
        for name in field_names(body)
        if (owner, name) != (WORKPIECE, "displacement") and name not in _NOT_COLOURED
    }
    choices = []
    for name, kind in FIELD_KINDS.items():
        signed = kind.unit == "MPa" and name not in _UNSIGNED_STRESSES
        choice = {
            "name": name,
            "label": kind.label,
            "unit": "°C" if name == "temperature" else kind.unit,
            "colours": _COLOURS.get(name, "RdBu_r" if signed else "viridis"),
            "signed": signed,
            "vector": name in ("displacement", "velocity"),
            "on_surface": kind.on_surface,
            "logarithmic": name in LOCAL_RISK.values(),
            "floor": _RISK_FLOOR,
        }
        if name in present:
            choices.append(choice)
    return choices


def _pack_tool(tool: Tool) -> dict[str, Any]:
    shape = shapely.Polygon(tool.outline.polygon())
    spot = shape.buffer(0).representative_point()
    outline = shapely.get_coordinates(shape.simplify(2e-6 * shape.length))[:-1]
    return {
        "name": tool.name,
        "label": shorten_name(tool.name),
        "at": [spot.x, spot.y],
        "outline": outline.round(5).tolist(),
    }


def _position(result: Result, frame: Increment) -> tuple[str, float | None]:
    """The label of a probe's abscissa, and the frame's place on it, if it has one."""
    if dwells(result.case):
        label, position = "time (s)", frame.time
    elif total_stroke(result.case):
        label, position = "stroke (mm)", frame.stroke
    else:
        label, position = "increment", frame.number
    in_line = not frame.as_assembled and frame.forging == result.frames[0].forging
    return label, float(position) if in_line else None


def _pack_frame(result: Result, frame: Increment, arrays: PackedArrays) -> dict[str, Any]:
    share = _MOST_NODES / max(_node_count(frame), 1)  # in a pause, only rigid tools may be left
    return {
        "labels": _labels(result, frame),
        "position": _position(result, frame)[1],
        "marks": list(_marks(result, frame)),
        "offsets": [
            None if tool.name in frame.out_of_press else float(frame.offsets.get(tool.name, 0))
            for tool in result.case.tools
        ],
        "bodies": [
            {"name": name, "is_die": name != WORKPIECE, "offset": float(frame.offsets.get(name, 0))}
            | _pack_body(thinned(body, int(share * len(body.mesh.nodes))), arrays)
            for name, body in frame.fields.items()
        ],
    }


def _labels(result: Result, frame: Increment) -> list[str]:
    stages = len(result.case.stages)
    words = [f"stage {frame.stage + 1} of {stages}"] if stages > 1 else []
    words += [f"increment {frame.number}"] if frame.number else []
    words += [instant_label(result.case, frame), f"force {force_text(frame.force)}"]
    for name in failure_probabilities(result):
        if (found := frame.assessments.get(name)) and found.failure_probability is not None:
            who = f"{name} (out of the press)" if name in frame.out_of_press else name
            words.append(
                f"{who}: failure probability {probability_text(found.failure_probability)}"
            )
    return list(filter(None, words))


def _marks(result: Result, frame: Increment) -> Iterator[dict[str, Any]]:
    """The hot spot of the body that is most at risk, and any fold."""
    for name in [*failure_probabilities(result), *result.tools][:1]:
        found = frame.assessments.get(name)
        if found and name in frame.fields and any(found.severity):
            yield {"body": name, "at": list(map(float, found.critical_point)), "label": "hot spot"}
    last = result.frames[-1]
    if result.fold_mm and (frame.forging, frame.number) == (last.forging, last.number):
        yield {"body": WORKPIECE, "at": list(map(float, result.fold_mm)), "label": "fold"}


def _pack_body(body: BodyFields, arrays: PackedArrays) -> dict[str, Any]:
    mesh, values = body.mesh, {}
    for names, columns, steps in _columns(body):
        columns = np.nan_to_num(columns, posinf=0, neginf=0).reshape(len(mesh.nodes), -1)
        step = max(float(np.ptp(columns)), 1e-4 * float(np.abs(columns).max())) / steps or 1.0
        for name, column in zip(names, columns.T, strict=True):
            values[name] = arrays.add_values(column, mesh.edges, step)
    return {
        "elements": arrays.add(mesh.elements),
        "boundary": arrays.add(mesh.boundary_nodes),
        "values": values,
    }


def _columns(body: BodyFields) -> Iterator[tuple[Sequence[str], Array, int]]:
    """What is stored: the names of some columns, their values, and the steps in their range."""
    yield ("r", "z"), body.mesh.nodes, _STEPS_OF_PLACE
    for name, values in body.values.items():
        if name == "stress":
            yield _STRESS, values, _STEPS
        elif values.ndim == 2:
            yield (f"{name}_r", f"{name}_z"), values, _STEPS
        elif name in LOCAL_RISK.values():
            yield (name,), np.log10(np.maximum(values, 10.0**_RISK_FLOOR)), _STEPS // 4
        elif name == "temperature":
            yield (name,), values - ZERO_CELSIUS, _STEPS
        elif name not in ("max_principal_stress", "von_mises_stress"):  # the viewer finds those
            yield (name,), values, _STEPS
