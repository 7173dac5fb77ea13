"""The reciprocal approximation (Schmit and Farshi, 1974): what one analysis predicts for other sections.

Members are checked under their present forces. Displacements, the frequency and the buckling factor are sums over
members by virtual work, each term in inverse proportion to the rigidity that it strains.
"""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.carport.check import elements, utilization
from plantopt_kernels.problems.carport.check.modes import Mesh
from plantopt_kernels.problems.carport.check.statics import Analysis, Forces, analyse, end_displacements
from plantopt_kernels.problems.carport.instance.frame import GRAVITY, MAX_UTILIZATION, Design, Frame, Properties
from plantopt_kernels.problems.carport.solve.space import Candidate, Space

_FEWEST_SUMS, _MOST_SUMS, _MOST_NUMBERS = 4, 48, 2**18
# A displacement this far under its limit is still watched, and so is a buckling factor this far over its own.
_WATCHED, _WATCHED_BUCKLING = 0.02, 2
# Of members times sections, checked at once.
_MOST_PAIRS = 2**17


class Approximation(NamedTuple):
    # [group, section]: the largest utilization of its members.
    members: Floats
    # These two are [limit, group, section]: a design passes if each limit's terms add up to at most 1.
    displacements: Floats
    modes: Floats


class AnalysedDesign:
    """One design, analysed on the host. Raises LinAlgError as `analyse` does."""

    def __init__(self, frame: Frame, space: Space, design: Design) -> None:
        self._frame, self._design = frame, design
        self._analysis = analyse(frame, design)
        self._used = used = utilization.utilizations(self._analysis)
        self._mode_terms, self._mode_masses, self.mode_ratios = _modes(self._analysis)
        worst = np.concatenate([*(each.max(axis=(0, 2)) for each in used[:3]), used.displacement.max(axis=0).ravel()])
        # As in the kernel, a limit on a mode adds at most 1.
        ratios = self.mode_ratios
        overload = (worst[worst > MAX_UTILIZATION] - 1).sum() + (1 - 1 / ratios[ratios > MAX_UTILIZATION]).sum()
        extra_sections = max(len(np.unique(design)) - space.cap, 0)
        self.candidate = Candidate(overload + extra_sections, float(space.value(design)), worst.max(), design)

    def approximation(self) -> Approximation:
        frame = self._frame
        by_members = np.zeros((len(self._design), len(frame.stock.ids)))
        points, width = self._critical_points(), max(1, _MOST_PAIRS // len(frame.members.ids))
        for first in cancellable(range(0, len(frame.stock.ids), width)):
            sections = np.arange(first, min(first + width, len(frame.stock.ids)))
            np.maximum.at(by_members[:, first : first + width], frame.members.group, self._checked(points, sections))
        terms, by_weight = self._displacement_terms()
        area = frame.stock.properties.area
        displacements = self._scaled(terms) + by_weight[:, :, None] * (area - area[self._design, None])
        modes = self._scaled(self._mode_terms) + self._mode_masses[:, :, None] * (area / area[self._design, None] - 1)
        return Approximation(by_members, displacements, modes)

    def _critical_points(self) -> tuple[Forces, list[Floats], list[Floats]]:
        """For each check, its actions [a few, member, 1] where the check or one of them is largest."""
        loads, used, forces = self._frame.loads, self._used, self._analysis.forces

        def picked(actions: list[Floats], checked: Floats, among: Floats, leading: list[int]) -> list[Floats]:
            sizes = [checked, *(np.abs(actions[at]) * among[:, None, None] for at in leading)]
            places = np.array([size.swapaxes(0, 1).reshape(size.shape[1], -1).argmax(axis=1) for size in sizes])
            combination, place = np.divmod(places, checked.shape[2])
            members = np.arange(checked.shape[1])
            return [(action[combination, members, place] * among[combination])[..., None] for action in actions]

        strength, service = loads.for_strength.astype(float), loads.for_service.astype(float)
        return (
            Forces(*picked(list(forces), used.stress, strength, [0, 4, 5])),
            picked(list(utilization.buckling_actions(forces)), used.buckling, strength, [0]),
            picked(list(self._analysis.deflections), used.deflection, service, [0, 1]),
        )

    def _checked(self, points: tuple[Forces, list[Floats], list[Floats]], sections: Ints) -> Floats:
        """[member, section]"""
        frame, now, (forces, actions, (along_y, along_z)) = self._frame, self._analysis.section, points
        other = frame.stock.properties.at(sections)
        found = [
            utilization.stress(frame, other, forces),
            utilization.buckling(frame, other, *actions),
            utilization.deflection(frame, along_y * now.iz[:, None] / other.iz, along_z * now.iy[:, None] / other.iy),
        ]
        return np.asarray(np.max([each.max(axis=0) for each in found], axis=0))

    def _displacement_terms(self) -> tuple[Floats, Floats]:
        """[limit, group, part] by strain; and [limit, group], what more area adds through its weight."""
        frame, analysis, members = self._frame, self._analysis, self._frame.members
        combination, node, axis = self._watched()
        unit_loads = np.zeros((len(node), len(frame.nodes.ids), 6))
        direction = np.sign(analysis.displacements[combination, node, axis])
        unit_loads[np.arange(len(node)), node, axis] = direction / frame.limits.displacement[node, axis]
        virtual = end_displacements(frame, analysis.band.solve(unit_loads))
        straining = np.einsum("mij,cmj->cmi", analysis.stiffness, analysis.end_displacements[combination])
        weight = elements.end_loads(members, -GRAVITY * members.density[:, None] * members.axes[:, :, 2])
        by_weight = (virtual * weight).sum(axis=2) * frame.loads.self_weight[combination, None]
        return _by_group(frame, (virtual * straining) @ np.eye(4)[elements.PART]), _by_group(frame, by_weight)

    def _watched(self) -> tuple[Ints, ...]:
        """The worst displacement along each axis, then the worst at each group's members, then the rest."""
        frame, used = self._frame, self._used.displacement
        worst, members = used.max(axis=0), frame.members
        at_groups = np.zeros((len(self._design), 3))
        np.maximum.at(at_groups, members.group, worst[members.ends].max(axis=1))
        leads = np.zeros(worst.shape)
        np.maximum.at(leads, members.ends, worst[members.ends] == at_groups[members.group, None])
        is_worst = used == worst
        standing = np.where(used > _WATCHED * min(1, used.max()), used / (used.max() or 1), -np.inf)
        standing += is_worst * (0.3 * leads + (worst == worst.max(axis=0)))
        standing += 0.3 * (used == used.max(axis=1, keepdims=True))
        most = np.clip(_MOST_NUMBERS // (len(self._design) * len(frame.stock.ids)), _FEWEST_SUMS, _MOST_SUMS)
        order = np.argsort(-standing.ravel(), kind="stable")[:most]
        return np.unravel_index(order[standing.ravel()[order] > 0], used.shape)

    def _scaled(self, terms: Floats) -> Floats:
        """[limit, group, part] to [limit, group, section]. A term that helps is not trusted to grow without end."""
        rigid: Properties = self._frame.stock.properties
        parts = np.stack([rigid.area, rigid.iy, rigid.iz, rigid.j])
        softer = parts.T[self._design][:, :, None] / parts
        helping = np.einsum("cgp,gps->cgs", np.minimum(terms, 0), np.maximum(2 - 1 / softer, 0))
        return np.asarray(np.einsum("cgp,gps->cgs", np.maximum(terms, 0), softer) + helping)


def _modes(analysis: Analysis) -> tuple[Floats, Floats, Floats]:
    """Their terms by strain [limit, group, part] and by mass [limit, group], and each limit over its value."""
    frame, limits = analysis.frame, analysis.frame.limits
    terms, masses, ratios = [], [], []
    mesh = Mesh(analysis)
    if limits.frequency and (mode := mesh.vibration()):
        ratios.append(limits.frequency / mode.value)
        terms.append(ratios[-1] ** 2 * mesh.energy_shares(mode))
        masses.append(ratios[-1] ** 2 * mesh.mass_shares(mode))
    if limits.buckling_factor and (mode := mesh.buckling(limits.buckling_factor * _WATCHED_BUCKLING)):
        ratios.append(limits.buckling_factor / mode.value)
        terms.append(ratios[-1] * mesh.energy_shares(mode))
        masses.append(np.zeros(len(frame.members.ids)))
    shape = len(ratios), len(frame.members.ids)
    return (
        _by_group(frame, np.reshape(terms, (*shape, 4))),
        _by_group(frame, np.reshape(masses, shape)),
        np.array(ratios),
    )


def _by_group(frame: Frame, by_member: Floats) -> Floats:
    """Sums the second axis."""
    sums = np.zeros((len(frame.groups.ids), len(by_member), *by_member.shape[2:]))
    np.add.at(sums, frame.members.group, by_member.swapaxes(0, 1))
    return sums.swapaxes(0, 1)
