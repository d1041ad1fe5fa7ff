"""The workpiece's thermal grid, whose nodes are material points of the mechanical mesh."""

from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from pollux_py.arrays import Array
from pollux_py.fem.mesh import Mesh
from pollux_py.fem.point_location import MaterialPoints, locate
from pollux_py.fem.triangle import THREE_POINTS, TO_CORNERS, edge_shapes
from pollux_py.forming.workpiece.surface import CORNER_TURN, surface_of
from pollux_py.heat.bodies import ThermalBody, body_grid
from pollux_py.heat.conduction.cells import cell_volumes, doubled_areas
from pollux_py.heat.conduction.grid import Grid
from pollux_py.heat.conduction.limiter import restore_heat
from pollux_py.heat.conduction.properties import TemperatureIntegral
from pollux_py.heat.conduction.sampling import Probes, place_probes

_SAMPLES_PER_EDGE = 16  # for finding the boundary's parameter at a given point
_SNAP_TO_NODE = 1e-3  # of an edge; a span that ends this near to a node ends there
_MIN_AREA_SHARE = 0.1  # of a triangle's initial area; a smaller triangle has collapsed


class WorkpieceGrid(NamedTuple):
    """The boundary's parameter is the number of an edge of the mesh, plus the share along it."""

    mesh: Mesh  # the mechanical mesh, in its present shape
    grid: Grid  # in its present shape
    node_locations: MaterialPoints  # the grid's nodes in the mesh
    mesh_probes: Probes  # the mesh's nodes, then its integration points, in the grid
    volumes: Array  # (n,) mm^3 of material in each cell, which the flow does not change
    initial_areas: Array  # (e,) twice each triangle's area when the grid was made
    spans: Array  # (g, 2) `ThermalBody.spans`, in the boundary's parameter

    def follow_mesh(self, mesh: Mesh) -> "WorkpieceGrid":
        nodes = self.node_locations.quadratic(mesh, mesh.nodes)
        nodes[self.grid.nodes[:, 0] == 0, 0] = 0
        return self._replace(mesh=mesh, grid=self.grid._replace(nodes=nodes))

    @property
    def has_collapsed(self) -> bool:
        return bool((doubled_areas(self.grid) < _MIN_AREA_SHARE * self.initial_areas).any())

    def positive_areas(self, grid: Grid) -> Array:
        """Twice the triangles' areas, kept positive during the increment in which one collapses."""
        return np.maximum(np.abs(doubled_areas(grid)), _MIN_AREA_SHARE * self.initial_areas)


def initial_grid(body: ThermalBody, mesh: Mesh, edge_length: float) -> WorkpieceGrid:
    """The grid on the billet. edge_length: the longest edge along the surface, mm."""
    outline, spans = body.outline, body.spans
    shares = np.diff(spans, axis=1).ravel() / outline.perimeter
    new = _build_grid(body, mesh, _locate_spans(mesh, outline.point_at(spans), shares), edge_length)
    return new._replace(volumes=new.volumes * outline.volume / new.volumes.sum())


def renew_grid(
    body: ThermalBody,
    old: WorkpieceGrid,
    temperatures: Array,
    mesh: Mesh,
    edge_length: float,
    enthalpy: TemperatureIntegral,
    *,
    turned: bool = False,
) -> tuple[WorkpieceGrid, Array]:
    """A new grid on `mesh` and its temperatures. The total volume and heat are conserved.

    turned: `mesh` is of the body mirrored in z = 0.
    """
    mirror = np.array([1, -1 if turned else 1])
    boundary_at = partial(_boundary_points, old.mesh)
    ends = boundary_at(old.spans.ravel()).reshape(-1, 2, 2)[:, :: mirror[1]] * mirror
    shares = np.diff(old.spans, axis=1).ravel() / len(old.mesh.boundary)
    new = _build_grid(body, mesh, _locate_spans(mesh, ends, shares), edge_length)
    new = new._replace(volumes=new.volumes * old.volumes.sum() / new.volumes.sum())
    heat = float(old.volumes @ enthalpy.at(temperatures))
    probes = place_probes(old.grid, boundary_at, new.grid.nodes * mirror)
    values, bounds = probes.read(old.grid, temperatures), probes.bounds(old.grid, temperatures)
    return new, restore_heat(heat, enthalpy, new.volumes, values, *bounds)


def plastic_heats(workpiece: WorkpieceGrid, work: Array) -> Array:
    """(n,) the plastic work in each cell, from the (e, 3) work at the mesh's integration points."""
    density = work / workpiece.mesh.volumes(THREE_POINTS)
    at_nodes = workpiece.node_locations.linear(density @ TO_CORNERS.T)
    heats = workpiece.volumes * np.maximum(at_nodes, 0)
    if not heats.any():  # the first yielding may lie between the nodes
        heats = workpiece.volumes
    return heats * work.sum() / heats.sum()


def _build_grid(body: ThermalBody, mesh: Mesh, spans: Array, edge_length: float) -> WorkpieceGrid:
    boundary_at, surface = partial(_boundary_points, mesh), surface_of(mesh)
    corners = surface.points[np.abs(surface.turns) > CORNER_TURN]
    points = boundary_at(np.arange(0, len(mesh.boundary), 0.25))
    size_sources = np.column_stack([points, np.full(len(points), edge_length)])
    knots = np.arange(len(mesh.boundary) + 1.0)
    grid = body_grid(body, boundary_at, knots, spans.ravel(), corners, size_sources)
    integration_points = mesh.interpolate(mesh.nodes, THREE_POINTS.points).reshape(-1, 2)
    return WorkpieceGrid(
        mesh=mesh,
        grid=grid,
        node_locations=locate(mesh, grid.nodes),
        mesh_probes=place_probes(grid, boundary_at, np.vstack([mesh.nodes, integration_points])),
        volumes=cell_volumes(grid),
        initial_areas=doubled_areas(grid),
        spans=spans,
    )


def _boundary_points(mesh: Mesh, parameters: Array) -> Array:
    edges, shares = np.divmod(parameters, 1)
    nodes = mesh.nodes[mesh.boundary[edges.astype(int) % len(mesh.boundary)]]
    return np.einsum("ka,kai->ki", edge_shapes(shares), nodes)


def _locate_spans(mesh: Mesh, ends: Array, shares: Array) -> Array:
    """(g, 2) spans in the boundary's parameter, from their (g, 2, 2) end points.

    shares: their rough lengths over the perimeter. If the two ends of a span coincide, its share
    tells whether it covers the whole boundary or nothing.
    """
    count = len(mesh.boundary)
    samples = np.arange(count * _SAMPLES_PER_EDGE + 1) / _SAMPLES_PER_EDGE
    points = _boundary_points(mesh, samples)
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    arc_lengths = shapely.line_locate_point(shapely.LineString(points), shapely.points(ends))
    parameters = np.interp(arc_lengths, lengths, samples)
    nodes = parameters.round()
    start, end = np.where(np.abs(parameters - nodes) < _SNAP_TO_NODE, nodes, parameters).T
    lengths_in_edges = (end - start) % count
    return np.column_stack(
        [start, start + np.where((lengths_in_edges == 0) & (shares > 0.5), count, lengths_in_edges)]
    )
