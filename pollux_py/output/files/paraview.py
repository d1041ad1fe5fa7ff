"""The fields as VTU files of quadratic triangles, with a PVD index. x is r and y is z."""

import base64
import zlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from html import escape
from itertools import pairwise
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from pollux_py.arrays import Array
from pollux_py.output.files.atomic_write import file_stems
from pollux_py.output.text.hot_spots import without_idle_tools
from pollux_py.records.increments import BodyFields, Increment

INDEX = "fields.pvd"
_EMPTY = "fields/out-of-press.vtu"
_EMPTY_PIECE = [
    '<Piece NumberOfPoints="0" NumberOfCells="0">',
    '<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii"/></Points>',
    "<Cells>",
    '<DataArray type="Int32" Name="connectivity" format="ascii"/>',
    '<DataArray type="Int32" Name="offsets" format="ascii"/>',
    '<DataArray type="UInt8" Name="types" format="ascii"/>',
    "</Cells>",
    "</Piece>",
]
_QUADRATIC_TRIANGLE = 22  # VTK's cell type; its node order is ours
_STRESS_COMPONENTS = ("rr", "zz", "hoop", "rz")
_TYPE_NAMES = {"<f4": "Float32", "<f8": "Float64", "<i4": "Int32", "|u1": "UInt8"}


def paraview_files(frames: Sequence[Increment]) -> Iterator[tuple[str, bytes]]:
    """The name and content of a VTU file for each body in each frame, and then of the index."""
    frames = [without_idle_tools(frame) for frame in frames]
    stems = file_stems(dict.fromkeys(name for frame in frames for name in frame.fields))
    # Given loads take no time, and ParaView would lay frames of equal time over one another.
    timed = all(earlier.time < later.time for earlier, later in pairwise(frames))
    entries = []
    for frame in frames:
        step = float(frame.time) if timed else frame.number
        for part, (name, stem) in enumerate(stems.items()):
            # ParaView takes the parts from the first step, so one that is absent is listed empty.
            file, body = _EMPTY, ""
            if name in frame.fields:
                file, body = f"fields/{stem}_{frame.number:04d}.vtu", f' body="{quote(name)}"'
                yield file, _vtu_file(frame.fields[name], frame.offsets.get(name, 0.0))
            label = escape("".join(c if c.isprintable() else " " for c in name))
            entries.append(
                f'<DataSet timestep="{step}" part="{part}" name="{label}"{body} file="{file}"/>'
            )
    if any(name not in frame.fields for frame in frames for name in stems):
        yield _EMPTY, _vtk_document("UnstructuredGrid", _EMPTY_PIECE)
    if entries:
        yield INDEX, _vtk_document("Collection", entries)


def unlisted_files(frame: Increment) -> dict[str, tuple[str, bytes]]:
    """Each body's VTU file, with its name, in an increment that has no place in the index's time.

    That is the dies as they are assembled, or a worst increment in another forging.
    """
    when = "assembled" if frame.as_assembled else f"forging_{frame.forging}_at_{frame.number:04d}"
    return {
        name: (
            f"fields/{stem}_{when}.vtu",
            _vtu_file(frame.fields[name], frame.offsets.get(name, 0)),
        )
        for name, stem in file_stems(frame.fields).items()
    }


def _vtu_file(fields: BodyFields, offset: float) -> bytes:
    nodes, elements = fields.mesh.nodes + np.array([0.0, offset]), fields.mesh.elements
    lines = [
        f'<Piece NumberOfPoints="{len(nodes)}" NumberOfCells="{len(elements)}">',
        "<Points>",
        _data_array("Points", _three_components(nodes).astype("<f4")),
        "</Points>",
        "<Cells>",
        _data_array("connectivity", elements.ravel().astype("<i4")),
        _data_array("offsets", (6 * np.arange(1, len(elements) + 1)).astype("<i4")),
        _data_array("types", np.full(len(elements), _QUADRATIC_TRIANGLE, dtype="u1")),
        "</Cells>",
        "<PointData>",
        *(
            _data_array(name, _compact_floats(_three_components(values)))
            for name, values in fields.values.items()
        ),
        "</PointData>",
        "</Piece>",
    ]
    return _vtk_document("UnstructuredGrid", lines)


def _three_components(values: Array) -> Array:
    """Add a zero column to (n, 2) vectors, since VTK's vectors have three components."""
    if values.shape[1:] != (2,):
        return values
    return np.column_stack([*values.T, np.zeros(len(values))])


def _compact_floats(values: Array) -> Array:
    """The values in single precision, unless they lie outside its range, as a local risk may."""
    limits, peak = np.finfo(np.float32), np.abs(values).max()
    fits = peak == 0 or float(limits.tiny / limits.eps) < peak < float(limits.max)
    return values.astype("<f4" if fits else "<f8")


def _data_array(name: str, values: NDArray[np.generic]) -> str:
    attributes = f'type="{_TYPE_NAMES[values.dtype.str]}" Name="{escape(name)}"'
    if values.ndim == 2:
        attributes += f' NumberOfComponents="{values.shape[1]}"'
    if name == "stress":
        attributes += "".join(f' ComponentName{i}="{c}"' for i, c in enumerate(_STRESS_COMPONENTS))
    # Floats shrink by a quarter at best, which isn't worth the time: level 0 only wraps them.
    raw = values.tobytes()
    encoded = _encode(raw, level=0) if values.dtype.kind == "f" else _encode_cells(raw)
    return f'<DataArray {attributes} format="binary">{encoded}</DataArray>'


@lru_cache(maxsize=24)  # a body keeps its cells from frame to frame
def _encode_cells(raw: bytes) -> str:
    return _encode(raw, level=1)


def _encode(raw: bytes, level: int) -> str:
    packed = zlib.compress(raw, level)
    header = np.array([1, len(raw), len(raw), len(packed)], dtype="<u4").tobytes()
    return (base64.b64encode(header) + base64.b64encode(packed)).decode()


def _vtk_document(kind: str, lines: list[str]) -> bytes:
    opening = (
        f'<VTKFile type="{kind}" version="0.1" byte_order="LittleEndian" '
        'compressor="vtkZLibDataCompressor">'
    )
    parts = ['<?xml version="1.0"?>', opening, f"<{kind}>", *lines, f"</{kind}>", "</VTKFile>\n"]
    return "\n".join(parts).encode()
