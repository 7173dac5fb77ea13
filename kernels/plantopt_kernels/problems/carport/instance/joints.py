"""Finds members that meet on a drawing but not in the model, where only a shared end node is a joint."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.carport.instance.frame import Members, Nodes
from plantopt_kernels.problems.carport.instance.geometry import PLUMB
from plantopt_kernels.validation import Faults, listed, quote

# A node touches a member within this many metres, and this share of its length. Coordinates are often rounded.
_REACH, _REACH_SHARE = 0.02, 0.005
_MEMBERS_AT_ONCE = 64
# Members that meet at less than about 2 degrees are one line.
_IN_LINE = 6e-4


def refuse_loose_joints(instance: api.Instance, nodes: Nodes, members: Members, faults: Faults) -> None:
    may_touch = np.array([row.unjoined for row in instance.nodes])
    is_support = np.asarray(nodes.held[:, :3].all(axis=1))
    # A very short member is a link that was put there to join its ends.
    joint = _parts(members.ends[members.length <= 2 * _REACH], len(nodes.ids))
    for node, member, end in _touching(nodes, members):
        is_loose = ~may_touch[node] & (joint[members.ends[member]] != joint[node, None]).all(axis=1)
        is_loose &= (end < 0) | ~(may_touch[end] | (is_support[node] & is_support[end]))
        for at in np.flatnonzero(is_loose)[np.unique(node[is_loose], return_index=True)[1]]:
            # Of two nodes at one point, one is named.
            if end[at] >= 0 and may_touch[end[at]]:
                continue
            may_touch[node[at]], name = True, quote(nodes.ids[node[at]])
            if end[at] < 0:
                other = quote(members.ids[member[at]])
                fault = f"{name} lies on the member {other} but is not joined to it; split {other} at this node"
            else:
                fault = f"{name} is at the node {quote(nodes.ids[end[at]])} but is not joined to it; give both one id"
            faults.add(f"instance.nodes[{node[at]}].id", f"{fault}, or set unjoined to yes if they are free to part")


def refuse_open_spans(nodes: Nodes, members: Members, limits: Floats, faults: Faults) -> None:
    """A span_ratio measures from the member's chord, which moves with a cantilever's tip or a split beam's middle."""
    along = members.axes[:, 0]
    directions = np.zeros((len(nodes.ids), 3, 3))
    np.add.at(directions, members.ends, (along[:, :, None] * along[:, None])[:, None])
    is_in_line = np.linalg.eigvalsh(directions)[:, 1] < _IN_LINE
    is_watched = (nodes.held[:, :3] | np.isfinite(limits))[members.ends]
    is_column = np.hypot(*along[:, :2].T)[:, None] <= PLUMB
    is_open = is_in_line[members.ends] & ~np.where(is_column, is_watched[..., :2].any(axis=2), is_watched[..., 2])
    for member in np.flatnonzero(is_open.any(axis=1) & (members.span_ratio > 0)):
        node = quote(nodes.ids[members.ends[member, is_open[member].argmax()]])
        message = (
            f"is measured between the member's ends, but nothing holds its end {node}, as at a cantilever's tip or "
            f"in a split beam; give {node} its limit in displacement_limits"
        )
        faults.add(f"instance.members[{member}].span_ratio", message)


def connection_notices(instance: api.Instance, nodes: Nodes, members: Members) -> Iterator[Notice]:
    if free := [row.id for row in instance.nodes if row.unjoined]:
        yield note("unjoined_nodes", f"These nodes pass no force to what they touch: {listed(free)}.", free)
    _, pair, counts = np.unique(np.sort(members.ends), axis=0, return_inverse=True, return_counts=True)
    if twins := [members.ids[at] for at in np.flatnonzero(counts[pair] > 1)]:
        yield warning(
            "members_coincide", f"These members join the same two nodes, and all count: {listed(twins)}.", twins
        )
    part = _parts(members.ends, len(nodes.ids))[members.ends[:, 0]]
    if apart := [members.ids[at] for at in np.flatnonzero(part != np.bincount(part).argmax())]:
        yield warning(
            "separate_parts", f"Nothing joins these members to the rest of the frame: {listed(apart)}.", apart
        )


def _touching(nodes: Nodes, members: Members) -> Iterator[tuple[Ints, Ints, Ints]]:
    """In batches: nodes, the members that they touch, and the end node where they do; -1 in the span."""
    tree, (first, last) = KDTree(nodes.xyz), nodes.xyz[members.ends.T]
    reach = np.minimum(_REACH, _REACH_SHARE * members.length)
    for start in cancellable(range(0, len(reach), _MEMBERS_AT_ONCE)):
        some = np.arange(start, min(start + _MEMBERS_AT_ONCE, len(reach)))
        near = tree.query_ball_point((first[some] + last[some]) / 2, members.length[some] / 2 + reach[some])
        node, member = np.concatenate(list(near)), np.repeat(some, [len(each) for each in near])
        offset, along, length = nodes.xyz[node] - first[member], members.axes[member, 0], members.length[member]
        place = np.clip((offset * along).sum(axis=1), 0, length)
        touches = np.linalg.norm(offset - place[:, None] * along, axis=1) <= reach[member]
        end = np.select([place <= reach[member], place >= length - reach[member]], list(members.ends[member].T), -1)
        yield node[touches], member[touches], end[touches]


def _parts(links: Ints, node_count: int) -> Ints:
    """For each node, the number of its connected component."""
    graph = csr_array((np.ones(len(links)), tuple(links.T.astype(np.int32))), shape=(node_count, node_count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)
