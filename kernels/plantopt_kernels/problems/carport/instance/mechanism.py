"""Finds a way for the frame to move without straining a member. No choice of sections would stop that."""

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.check import elements
from plantopt_kernels.problems.carport.check.banded import Band
from plantopt_kernels.problems.carport.instance.frame import FREEDOMS, Members, Nodes
from plantopt_kernels.validation import Faults, quote

# Against the stiffness at a node. Rounding leaves a true mechanism about 1e-16; a mast of 500 members has 1e-11.
_SLACK = 1e-12
_INVERSE_ITERATIONS = 4
_NOTICEABLE = 1e-3
_MOST_NAMED = 12


def refuse_mechanism(nodes: Nodes, members: Members, faults: Faults) -> None:
    motion = _free_motion(nodes, members) if nodes.unknown_count else None
    if motion is None:
        return
    moving = np.abs(motion) > _NOTICEABLE * np.abs(motion).max()
    # Nodes that travel say more than nodes that only turn.
    reach = np.linalg.norm(motion[:, :3] * moving[:, :3], axis=1) + 1e-6 * np.linalg.norm(motion[:, 3:], axis=1)
    order = [node for node in np.argsort(-reach, kind="stable") if moving[node].any()]
    named = [
        f"{quote(nodes.ids[node])} ({', '.join(np.array(FREEDOMS)[moving[node]])})" for node in order[:_MOST_NAMED]
    ]
    rest = f" and {len(order) - len(named):,} more" if len(order) > len(named) else ""
    faults.add(
        f"instance.nodes[{order[0]}].restraints",
        f"the frame is a mechanism: nothing resists the movement of {', '.join(named)}{rest}; "
        "add a support, a restraint or a member, or remove a release",
    )


def _free_motion(nodes: Nodes, members: Members) -> Floats | None:
    """[node, freedom]: inverse iteration on a frame whose members are all about equally stiff."""
    length = members.length[:, None]
    rigidity = np.hstack([length, length**3 / 12, length**3 / 12, length**3 / 12])
    stiffness = elements.to_global(members, elements.stiffness(members, rigidity))
    # One scale for a node's translations and one for its rotations, so that a weak direction stays weak.
    at_nodes = np.zeros((len(nodes.ids), 2))
    np.add.at(at_nodes, members.ends, np.einsum("mii->mi", stiffness).reshape(-1, 2, 2, 3).sum(axis=3))
    scale = np.repeat(np.where(at_nodes > 0, at_nodes, 1) ** -0.5, 3, axis=1)
    at_ends = scale[members.ends].reshape(-1, 12)
    stiffness *= at_ends[:, :, None] * at_ends[:, None, :]

    band = Band(nodes, members, stiffness, shift=_SLACK / 4)
    motion = np.random.default_rng(0).normal(size=(1, len(nodes.ids), 6))
    for _ in range(_INVERSE_ITERATIONS):
        motion = band.solve(motion)
        motion /= np.linalg.norm(motion)
    ends = motion[0, members.ends].reshape(-1, 12)
    energy = np.einsum("mi,mij,mj->", ends, stiffness, ends)
    return motion[0] if energy < _SLACK else None
