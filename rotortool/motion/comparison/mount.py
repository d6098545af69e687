"""Fit Mount: where one sensor sits on a body, as another sensor on that body sees it.

If the poses A of the take and B of the reference obey B = World · A · Mount, then their motions
from one time to another obey ΔA · Mount = Mount · ΔB. World has dropped out, and with it any slow
trajectory drift of either log. Motions over 1, 2, 4, … pairs are used together, each span weighted
by how well it fits.

`ours` are the poses A and `theirs` the poses B, paired row by row. World is the change from the
take's world frame to the reference's.
"""

from collections.abc import Iterator

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.comparison.vectors import BEST_FIT, Moments
from rotortool.motion.poses import Poses, reverse, turned


def mount(ours: Poses, theirs: Poses, with_positions: bool) -> Poses:
    """Return the Mount of n paired poses, as one pose. Its shift is 0 unless `with_positions`.

    Raises `UnsettledError` unless the body turns about two axes.
    """
    count, total = len(ours.rotors), np.zeros((6, 6))
    for a, b in _motions(ours, theirs):
        axes = np.hstack([rigid_poses.sine_vectors(a.rotors), rigid_poses.sine_vectors(b.rotors)])
        products = axes.T @ axes / len(axes)
        total += products * Moments.of(products, count).weight()
    turns = Moments.of(total, count)
    if not turns.settle_a_direction():
        raise UnsettledError("they do not turn together, so nothing settles the mount")
    if not turns.settle_every_axis():
        raise UnsettledError(
            "the body turns about one axis only, which does not settle the mount; record turns "
            "about a second axis, or try --fit world"
        )
    rotor = reverse(turns.rotor())
    return Poses(rotor, _lever(ours, theirs, rotor) if with_positions else np.zeros((1, 3)))


def _motions(ours: Poses, theirs: Poses) -> Iterator[tuple[Poses, Poses]]:
    """Yield ΔA and ΔB, the motions of both logs in the body's frame, over 1, 2, 4, … pairs."""
    span = 1
    while span <= len(ours.rotors) // 2:
        a, b = (
            rigid_poses.motions(
                rigid_poses.rotations(), x.only(slice(-span)), x.only(slice(span, None))
            )
            for x in (ours, theirs)
        )
        yield a, b
        span *= 2


def _lever(ours: Poses, theirs: Poses, rotor: Floats) -> Floats:
    """Return Mount's shift t, (1, 3), given its `rotor`.

    It solves (ΔA's rotation − 1) t = Mount's rotation × ΔB's step − ΔA's step by least squares.
    """
    total = np.zeros((4, 4))
    for a, b in _motions(ours, theirs):
        right = turned(rotor, b.positions) - a.positions
        equations = np.dstack([rigid_poses.matrices(a.rotors) - np.eye(3), right]).reshape(-1, 4)
        products = equations.T @ equations / len(equations)
        residual = products[3, 3] - products[3, :3] @ _solution(products)
        total += products / (max(residual, BEST_FIT * products[3, 3]) or 1.0)
    return _solution(total)[None]


def _solution(products: Floats) -> Floats:
    """Solve M t = r by least squares, given the 4 × 4 products of the columns of M and r."""
    return np.asarray(np.linalg.lstsq(products[:3, :3], products[:3, 3])[0], np.float64)
