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
from pollux_py.heat.conduction.limiter import with_heat
from pollux_py.heat.conduction.properties import TemperatureIntegral
from pollux_py.heat.conduction.sampling import Probes, probes

_SAMPLES = 16  # along an edge, to find a point on the boundary
_SNAP = 1e-3  # of an edge; a span that ends this near to a node ends there
_COLLAPSED = 0.1  # of a triangle's first area


class WorkpieceGrid(NamedTuple):
    """The boundary's parameter is the number of a mechanical edge plus the share along it."""

    mesh: Mesh  # the mechanical one, where it is now
    grid: Grid  # where it is now
    sites: MaterialPoints  # the grid's nodes in the mesh
    probes: Probes  # the mesh's nodes, then its integration points, in the grid
    volumes: Array  # (n,) mm^3 of material in each cell, which the flow does not change
    first_areas: Array  # (e,) doubled
    spans: Array  # (g, 2) as Body.spans, in the boundary's parameter

    def moved(self, mesh: Mesh) -> "WorkpieceGrid":
        nodes = self.sites.quadratic(mesh, mesh.nodes)
        nodes[self.grid.nodes[:, 0] == 0, 0] = 0
        return self._replace(mesh=mesh, grid=self.grid._replace(nodes=nodes))

    @property
    def collapsed(self) -> bool:
        return bool((doubled_areas(self.grid) < _COLLAPSED * self.first_areas).any())

    def areas(self, grid: Grid) -> Array:
        """Doubled, and kept positive for the one increment in which a sliver may collapse."""
        return np.maximum(np.abs(doubled_areas(grid)), _COLLAPSED * self.first_areas)


def first_grid(body: ThermalBody, mesh: Mesh, edge: float) -> WorkpieceGrid:
    """edge: the longest along the surface, mm."""
    outline, spans = body.outline, body.spans
    shares = np.diff(spans, axis=1).ravel() / outline.perimeter
    rider = _rider(body, mesh, _spans(mesh, outline.point_at(spans), shares), edge)
    return rider._replace(volumes=rider.volumes * outline.volume / rider.volumes.sum())


def renew_grid(
    body: ThermalBody,
    old: WorkpieceGrid,
    temperatures: Array,
    mesh: Mesh,
    edge: float,
    enthalpy: TemperatureIntegral,
    *,
    turned: bool = False,
) -> tuple[WorkpieceGrid, Array]:
    """A new grid on the mesh, and temperatures on it, with the same material and heat in all.

    turned: the mesh is of the body mirrored in z = 0.
    """
    mirror = np.array([1, -1 if turned else 1])
    boundary = partial(_boundary, old.mesh)
    ends = boundary(old.spans.ravel()).reshape(-1, 2, 2)[:, :: mirror[1]] * mirror
    shares = np.diff(old.spans, axis=1).ravel() / len(old.mesh.boundary)
    new = _rider(body, mesh, _spans(mesh, ends, shares), edge)
    new = new._replace(volumes=new.volumes * old.volumes.sum() / new.volumes.sum())
    heat = float(old.volumes @ enthalpy.at(temperatures))
    found = probes(old.grid, boundary, new.grid.nodes * mirror)
    read, bounds = found.read(old.grid, temperatures), found.bounds(old.grid, temperatures)
    return new, with_heat(heat, enthalpy, new.volumes, read, *bounds)


def plastic_heats(rider: WorkpieceGrid, work: Array) -> Array:
    """(n,) each cell's share of the (e, 3) work at the mechanical integration points."""
    density = work / rider.mesh.volumes(THREE_POINTS)
    heats = rider.volumes * np.maximum(rider.sites.linear(density @ TO_CORNERS.T), 0)
    if not heats.any():  # the first yielding may lie between the nodes
        heats = rider.volumes
    return heats * work.sum() / heats.sum()


def _rider(body: ThermalBody, mesh: Mesh, spans: Array, edge: float) -> WorkpieceGrid:
    boundary, surface = partial(_boundary, mesh), surface_of(mesh)
    corners = surface.points[np.abs(surface.turns) > CORNER_TURN]
    points = boundary(np.arange(0, len(mesh.boundary), 0.25))
    fine = np.column_stack([points, np.full(len(points), edge)])
    knots = np.arange(len(mesh.boundary) + 1.0)
    grid = body_grid(body, boundary, knots, spans.ravel(), corners, fine)
    inner = mesh.interpolate(mesh.nodes, THREE_POINTS.points).reshape(-1, 2)
    readers = probes(grid, boundary, np.vstack([mesh.nodes, inner]))
    sites = locate(mesh, grid.nodes)
    return WorkpieceGrid(
        mesh=mesh,
        grid=grid,
        sites=sites,
        probes=readers,
        volumes=cell_volumes(grid),
        first_areas=doubled_areas(grid),
        spans=spans,
    )


def _boundary(mesh: Mesh, parameters: Array) -> Array:
    edges, shares = np.divmod(parameters, 1)
    nodes = mesh.nodes[mesh.boundary[edges.astype(int) % len(mesh.boundary)]]
    return np.einsum("ka,kai->ki", edge_shapes(shares), nodes)


def _spans(mesh: Mesh, ends: Array, shares: Array) -> Array:
    """From their (g, 2, 2) end points. Their rough shares of a turn tell all of it from none."""
    count = len(mesh.boundary)
    samples = np.arange(count * _SAMPLES + 1) / _SAMPLES
    points = _boundary(mesh, samples)
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    arc_lengths = shapely.line_locate_point(shapely.LineString(points), shapely.points(ends))
    found = np.interp(arc_lengths, lengths, samples)
    start, end = np.where(np.abs(found - found.round()) < _SNAP, found.round(), found).T
    lengths_in_edges = (end - start) % count
    return np.column_stack(
        [start, start + np.where((lengths_in_edges == 0) & (shares > 0.5), count, lengths_in_edges)]
    )
