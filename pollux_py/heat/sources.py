"""What an increment of the flow hands to the thermal solution."""

from typing import NamedTuple

from pollux_py.arrays import Array


class HeatSources(NamedTuple):
    """Values on the workpiece's mesh at the end of the increment.

    The s surface nodes are `mesh.boundary_nodes`, and t counts the case's tools.
    """

    plastic_work: Array  # (e, 3) mJ, in the share of each point of THREE_POINTS
    friction_work: Array  # (s, t) mJ, in each node's share of the surface
    pressure: Array  # (s, t) MPa
    contact_time: Array  # (s, t) the share of the increment in which the node touched the tool
