"""`loads.npz`: what acted on the dies in every increment, so that they can be assessed again.

The entry `index` is JSON. Where it needs an array, it has the name of another entry. Loads lie on
the tools' outlines, and temperatures come with their meshes, so a later version may mesh anew.
"""

import io
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pollux_py.case.model import Pressure
from pollux_py.fem.mesh import Mesh, mesh_of_elements
from pollux_py.geometry.outline import Span
from pollux_py.geometry.surface_load import SurfaceLoad
from pollux_py.output.files.json_csv import json_text
from pollux_py.output.files.read_results import stored_warnings
from pollux_py.output.stored.increments_file import increment_json
from pollux_py.output.stored.json_records import from_json, reporting_damage
from pollux_py.output.stored.own_files import OwnFiles
from pollux_py.records.increments import BodyFields, Increment
from pollux_py.simulation.forging_log import KeptForging, KeptLoad
from pollux_py.simulation.state import DieLoading, KeptTemperatures

LOADS = "loads.npz"


def loads_file(forging: KeptForging) -> bytes:
    arrays: dict[str, Any] = {}
    meshes: dict[Mesh, list[str]] = {}
    temperatures: dict[int, str] = {}

    def store(array: np.ndarray) -> str:
        arrays[name := f"array{len(arrays)}"] = array
        return name

    def store_mesh(mesh: Mesh) -> list[str]:
        if mesh not in meshes:
            meshes[mesh] = [store(mesh.nodes), store(mesh.elements)]
        return meshes[mesh]

    def store_temperatures(values: np.ndarray) -> str:
        """A die that is out of the press has the same ones in many increments."""
        if id(values) not in temperatures:
            temperatures[id(values)] = store(values.astype(np.float32))
        return temperatures[id(values)]

    def loading_entry(loading: DieLoading) -> dict[str, Any]:
        return {
            "contact": {
                name: store(np.hstack([arc_lengths, tractions.reshape(-1, 4)]))
                for name, (arc_lengths, tractions) in loading.contact.items()
            },
            "pressures": [[each.tool, each.value, each.spans] for each in loading.pressures],
            "temperatures": {
                name: [store_mesh(mesh), store_temperatures(values)]
                for name, (mesh, values) in (loading.temperatures or {}).items()
            },
        }

    def entry(load: KeptLoad) -> object:
        part = load.part
        return loading_entry(load.loading) | {
            "increment": increment_json(load.increment),
            "part": part and [store_mesh(part.mesh), {n: store(v) for n, v in part.values.items()}],
        }

    def worst_entry(loading: DieLoading) -> object:
        return loading_entry(loading) | {
            "offsets": loading.offsets,
            "as_assembled": loading.as_assembled,
        }

    index = {
        "warning_records": list(map(asdict, forging.warnings)),
        "loads": list(map(entry, forging.loads)),
        "worst": {n: list(map(worst_entry, each)) for n, each in forging.worst_loadings.items()},
        "differences": forging.differences,
    }
    file = io.BytesIO()
    np.savez(file, index=np.frombuffer(json_text(index).encode(), np.uint8), **arrays)
    return file.getvalue()


def read_loads(own: OwnFiles) -> KeptForging | None:
    if not (path := own.checked(LOADS)).exists():
        return None
    with reporting_damage(path), path.open("rb") as file, np.load(file) as arrays:
        index = json.loads(arrays["index"].tobytes())
        meshes: dict[str, Mesh] = {}

        def mesh(nodes: str, elements: str) -> Mesh:
            if nodes not in meshes:
                meshes[nodes] = mesh_of_elements(arrays[nodes], arrays[elements])
            return meshes[nodes]

        loads = tuple(_read_load(entry, arrays, mesh) for entry in index["loads"])
        # Files of 0.2.0 have neither of these.
        worst = {
            name: tuple(_read_loading(entry, arrays, mesh) for entry in entries)
            for name, entries in index.get("worst", {}).items()
        }
        return KeptForging(loads, stored_warnings(index), worst, index.get("differences", {}))


def _read_load(entry: dict[str, Any], arrays: Any, mesh: Callable[[str, str], Mesh]) -> KeptLoad:
    increment, part = from_json(entry["increment"], Increment), None
    state = {"offsets": increment.offsets, "as_assembled": increment.as_assembled}
    if entry["part"]:
        keys, values = entry["part"]
        part = BodyFields(mesh(*keys), {name: arrays[key] for name, key in values.items()})
    return KeptLoad(increment, _read_loading(entry | state, arrays, mesh), part)


def _read_loading(
    entry: dict[str, Any], arrays: Any, mesh: Callable[[str, str], Mesh]
) -> DieLoading:
    pieces = {name: np.hsplit(arrays[key], [2]) for name, key in entry["contact"].items()}
    return DieLoading(
        contact={
            name: SurfaceLoad(arc_lengths.copy(), tractions.reshape(-1, 2, 2).copy())
            for name, (arc_lengths, tractions) in pieces.items()
        },
        pressures=tuple(
            Pressure(tool, value, tuple(Span(*span) for span in spans))
            for tool, value, spans in entry["pressures"]
        ),
        offsets=entry["offsets"],
        as_assembled=entry["as_assembled"],
        temperatures={
            name: KeptTemperatures(mesh(*keys), arrays[key].astype(float))
            for name, (keys, key) in entry["temperatures"].items()
        },
    )
