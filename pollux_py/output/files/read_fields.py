"""A die's stresses, read back from the files that were written for ParaView."""

from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

import meshio
import numpy as np

from pollux_py.arrays import Array, Indices
from pollux_py.case.model import Tool
from pollux_py.errors import InputError
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.triangle import EDGES
from pollux_py.output.files.paraview import INDEX


def require_fields(folder: Path) -> None:
    if not (folder / INDEX).exists():
        raise InputError(f"{folder}: found no {INDEX}, so no fields; run without --no-report")


def read_stresses(folder: Path, tool: Tool) -> tuple[Mesh, Array]:
    """The tool's mesh as drawn, and its (frames, nodes, 4) stresses in MPa.

    The boundary edges of this mesh are not in order along the outline.
    """
    path, grids = folder / INDEX, []
    try:
        for entry in ElementTree.parse(path).iter("DataSet"):
            if entry.get("body") == quote(tool.name):
                path = folder / entry.attrib["file"]
                grids.append(meshio.vtu.read(path))
        stress = np.array([grid.point_data["stress"] for grid in grids], float)
        nodes = grids[0].points[:, :2].astype(float)
        nodes[:, 1] += tool.outline.bounds[0][1] - nodes[:, 1].min()
        mesh = _mesh(nodes, grids[0].cells_dict["triangle6"])
    except Exception as error:  # meshio, zlib and the XML parser raise a dozen kinds
        raise InputError(f"{path}: missing or damaged; run the case again") from error
    if not np.isfinite(stress).all():
        raise InputError(f"{folder / INDEX}: its stresses are damaged; run the case again")
    return mesh, stress


def _mesh(nodes: Array, elements: Indices) -> Mesh:
    edges = elements[:, EDGES].reshape(-1, 3)
    outer = np.flatnonzero(np.bincount(edges[:, 1])[edges[:, 1]] == 1)
    return Mesh(nodes, elements, edges[outer], outer // 3)
