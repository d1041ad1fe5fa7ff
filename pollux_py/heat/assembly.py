"""Puts the heat balance of all the bodies together, for one increment."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pollux_py.arrays import Array, Indices, Mask
from pollux_py.case.model import Spray
from pollux_py.heat.body_terms import (
    BodyTerms,
    free_surfaces,
    held_temperatures,
    spray_cooling,
)
from pollux_py.heat.conduction.balance import HeatBalance
from pollux_py.heat.conduction.cells import half_edge_areas
from pollux_py.heat.conduction.network import join_networks
from pollux_py.heat.conduction.overlaps import contact_matrix
from pollux_py.heat.conduction.triplets import join_triplets
from pollux_py.heat.contact import (
    JointContact,
    ThermalContact,
)
from pollux_py.heat.free_surfaces import Radiation, RadiationView, SurfaceLosses, current_view


class SurfaceConditions(NamedTuple):
    """What holds at the bodies' surfaces during one increment."""

    contacts: Sequence[ThermalContact]  # of the workpiece, with each tool
    joints: Sequence[JointContact]
    sprays: Sequence[Spray]
    offsets: Array  # the mean shift of each body along z, mm
    in_press: Mask  # (tools,)
    moving: bool  # whether any tool is


class BalanceAssembler:
    """It keeps the last enclosure, whose view factors are slow to work out. ambient: K."""

    def __init__(self, ambient: float) -> None:
        self._ambient = ambient
        self._last_radiation: tuple[RadiationView, Radiation] | None = None

    def assemble(
        self,
        all_terms: Sequence[BodyTerms],
        conditions: SurfaceConditions,
        temperatures: Array,
        last_view: RadiationView | None,
    ) -> tuple[HeatBalance, RadiationView | None]:
        """Its sources are the given heat fluxes."""
        contacts, joints, sprays, offsets, in_press, moving = conditions
        first_nodes, names = first_nodes_of(all_terms), [terms.body.name for terms in all_terms]
        surfaces = free_surfaces(all_terms, first_nodes, contacts, offsets, joints)
        view = current_view(
            surfaces, temperatures, np.append(in_press, True), last_view, moving=moving
        )
        sprayed = [
            spray_cooling(spray, all_terms[index], surfaces[index])
            for spray in sprays
            for index in [names.index(spray.tool)]
        ]
        losses = SurfaceLosses(surfaces, self._ambient, view, self._radiation(view), sprayed)
        fluxes = np.zeros_like(temperatures)
        for terms, surface in zip(all_terms, surfaces, strict=True):
            areas = half_edge_areas(surface.boundary)
            np.add.at(fluxes, surface.nodes, terms.conditions.fluxes * areas)
        contact_links = [
            contact_matrix(surfaces[-1].nodes[pieces.own], surfaces[i].nodes[pieces.other], links)
            for i, (pieces, links, _) in enumerate(contacts)
        ]
        contact_links += [
            contact_matrix(surfaces[i].nodes[own], surfaces[j].nodes[other], conductances * areas)
            for _, i, j, (own, other, areas), _, conductances in joints
        ]
        balance = HeatBalance(
            bodies=tuple(
                (slice(*ends), terms.body.properties)
                for terms, ends in zip(all_terms, pairwise(first_nodes), strict=True)
                if terms.body.properties is not None
            ),
            volumes=np.concatenate([terms.volumes for terms in all_terms]),
            conduction=join_networks([terms.conduction for terms in all_terms], first_nodes),
            contact=join_triplets(contact_links).merged(),
            sources=fluxes,
            held=~np.isnan(np.concatenate([held_temperatures(terms) for terms in all_terms])),
            losses=losses,
            linear_losses=losses.linear,
            surroundings=losses.surroundings,
        )
        return balance, view

    def _radiation(self, view: RadiationView | None) -> Radiation | None:
        if view is None:
            return None
        if self._last_radiation is None or self._last_radiation[0] is not view:
            self._last_radiation = view, Radiation(view)
        return self._last_radiation[1]


def first_nodes_of(all_terms: Sequence[BodyTerms]) -> Indices:
    """Where each body begins in the joint numbering, and last the number of nodes."""
    return np.append(0, np.cumsum([len(terms.volumes) for terms in all_terms]))
