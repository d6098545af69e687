"""The speed of the library on arrays in memory, against a copy and against other libraries.

Run as `python -m benchmarks.kernels`, or name some of its tables: copy, ordinary, pose, peers. It
needs the extra "bench".
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from timeit import timeit
from typing import Any, NamedTuple

import numpy as np
from pytransform3d import trajectories
from scipy.spatial.transform import RigidTransform

import rotortool
from benchmarks.timing import best_times, machine, print_table
from rotortool.array_types import Floats
from tests.algebras import samples

ROWS = 2_000_000
BACKENDS = ("numpy", "numba")
ALGEBRAS = ("pga3", "sta", "vga4", "cga3")
OPERATIONS = ("normalize", "exp", "log")
# The standard deviations of a bivector's coefficients, and of the noise on a drifted rotor.
SPREAD, NOISE = 0.4, 1e-6
# Some peers need seconds and gigabytes for all rows, so one that is this slow runs on fewer.
SLOW_ROWS = 200_000
AGREEMENT = 1e-9
ORDINARY_ROWS, ORDINARY_MAPS = 200_000, ("normalize", "exp", "log", "interpolate")
POSE_CALLS = 200


class Peer(NamedTuple):
    """A call on data in the peer's own layout, and the translation of its answer to blades."""

    name: str
    call: Callable[[], Any]
    as_blades: Callable[[Any], Floats]
    rows: int = ROWS


def inputs(name: str) -> dict[str, Floats]:
    """The argument of each operation."""
    algebra, rng = rotortool.algebra(name, "numpy"), np.random.default_rng(0)
    b = rng.normal(scale=SPREAD, size=(ROWS, len(algebra.bivector_blades)))
    r = algebra.exp(b)
    return {"exp": b, "log": r, "normalize": r + rng.normal(scale=NOISE, size=r.shape)}


def own_calls(name: str, operation: str, x: Floats) -> dict[str, Callable[[], Any]]:
    """The operation on each backend, compiled already."""
    methods = {each: getattr(rotortool.algebra(name, each), operation) for each in BACKENDS}
    for method in methods.values():
        method(x[:100_000])
    return {each: partial(method, x) for each, method in methods.items()}


def against_a_copy(name: str) -> Iterator[list[object]]:
    given = inputs(name)
    for operation in OPERATIONS:
        times = best_times(
            {"copy": given["log"].copy, **own_calls(name, operation, given[operation])}, repeats=7
        )
        ratios = [times[each] / times["copy"] for each in BACKENDS]
        yield [f"{name} {operation}", *(time / ROWS * 1e9 for time in times.values()), *ratios]


def best_and_worst(signature: tuple[int, int, int]) -> Iterator[list[object]]:
    """Each map on one thread: on rows near 1, and on the kind of ordinary rows that is slowest."""
    algebra = rotortool.algebra(signature, "numpy")
    kinds = samples.ordinary_bivectors(signature, np.random.default_rng(0), 1)
    given = {kind: samples.ordinary_calls(algebra, kind, ORDINARY_ROWS) for kind in kinds}
    for operation in ORDINARY_MAPS:
        row: list[object] = [f"{algebra.name} {operation}"]
        for backend in BACKENDS:
            method = getattr(rotortool.algebra(signature, backend, threads=1), operation)
            jobs = {kind: partial(method, *given[kind][operation]) for kind in kinds}
            times = best_times(jobs, repeats=4)  # the first of them compiles
            worst = max(times, key=times.__getitem__)
            ratio = times[worst] / times["near 1"]
            row += [times["near 1"] / ORDINARY_ROWS * 1e9, f"{ratio:.1f}, {worst}"]
        yield row


def one_pose() -> Iterator[list[object]]:
    """A call on one pga3 pose, as in a control loop."""
    pga = rotortool.algebra("pga3", "numpy")
    b = np.random.default_rng(0).normal(scale=SPREAD, size=(1, 6))
    r, twist = pga.exp(b), twists(b)[0]
    drifted = dual_quaternions(r + NOISE)[0]
    pairs = {
        "normalize": (
            partial(pga.normalize, r[0] + NOISE),
            partial(RigidTransform.from_dual_quat, drifted, scalar_first=True),
        ),
        "exp": (partial(pga.exp, b[0]), partial(RigidTransform.from_exp_coords, twist)),
        "log": (partial(pga.log, r[0]), RigidTransform.from_exp_coords(twist).as_exp_coords),
    }
    for operation, pair in pairs.items():
        jobs = {call: partial(timeit, call, number=POSE_CALLS) for call in pair}
        ours, theirs = (time / POSE_CALLS * 1e6 for time in best_times(jobs, 15).values())
        yield [f"pga3 {operation}", ours, theirs, ours / theirs]


def twists(b: Floats) -> Floats:
    """Bivectors as (angular, linear) velocities."""
    return -2 * b[:, [5, 4, 3, 0, 1, 2]]


def from_twists(twist: Floats) -> Floats:
    return twist[:, [3, 4, 5, 2, 1, 0]] / -2


def dual_quaternions(r: Floats) -> Floats:
    """Motors as w, x, y, z of the real part and then of the dual part."""
    return r[:, [0, 6, 5, 4, 7, 1, 2, 3]] * [1, -1, -1, -1, -1, -1, -1, -1]


def from_dual_quaternions(q: Floats) -> Floats:
    return q[:, [0, 5, 6, 7, 3, 2, 1, 4]] * [1, -1, -1, -1, -1, -1, -1, -1]


def from_transforms(transform: RigidTransform) -> Floats:
    return from_dual_quaternions(transform.as_dual_quat(scalar_first=True))


def kingdon_peers(given: dict[str, Floats]) -> dict[str, Peer]:
    """Its exp refuses a screw, and it has no log."""
    import kingdon

    names = ["e", *rotortool.algebra("pga3").blades[1:]]
    columns = dict(zip(names, given["normalize"].T.copy(), strict=True))
    x = kingdon.Algebra.fromname("3DPGA").multivector(**columns)
    return {
        "normalize": Peer(
            "kingdon", x.normalized, lambda r: np.stack([getattr(r, each) for each in names], 1)
        )
    }


def scipy_peers(given: dict[str, Floats]) -> dict[str, Peer]:
    drifted = dual_quaternions(given["normalize"][:SLOW_ROWS])
    twist = twists(given["exp"][:SLOW_ROWS])
    normalize = partial(RigidTransform.from_dual_quat, drifted, scalar_first=True)
    exp = partial(RigidTransform.from_exp_coords, twist)
    return {
        "normalize": Peer("SciPy", normalize, from_transforms, SLOW_ROWS),
        "exp": Peer("SciPy", exp, from_transforms, SLOW_ROWS),
        "log": Peer("SciPy", exp().as_exp_coords, from_twists, SLOW_ROWS),
    }


def pytransform3d_peers(given: dict[str, Floats]) -> dict[str, Peer]:
    """It normalizes dual quaternions only one at a time."""
    twist = twists(given["exp"][:SLOW_ROWS])
    exp = partial(trajectories.transforms_from_exponential_coordinates, twist)
    log = partial(trajectories.exponential_coordinates_from_transforms, exp())
    return {
        "exp": Peer("pytransform3d", exp, lambda m: from_transforms(RigidTransform(m)), SLOW_ROWS),
        "log": Peer("pytransform3d", log, from_twists, SLOW_ROWS),
    }


def jaxlie_peers(given: dict[str, Floats]) -> dict[str, Peer]:
    """Compiled, in float64. Its poses hold a translation, so it has no motor to normalize."""
    import jax
    import jaxlie

    jax.config.update("jax_enable_x64", True)
    exp, log = jax.jit(jaxlie.SE3.exp), jax.jit(jaxlie.SE3.log)
    twist = jax.numpy.asarray(np.roll(twists(given["exp"]), 3, axis=1))
    poses = exp(twist)

    def as_motors(found: jaxlie.SE3) -> Floats:
        return from_transforms(RigidTransform(np.array(found.as_matrix()[:SLOW_ROWS])))

    return {
        "exp": Peer("jaxlie", lambda: jax.block_until_ready(exp(twist)), as_motors),
        "log": Peer(
            "jaxlie",
            lambda: jax.block_until_ready(log(poses)),
            lambda x: from_twists(np.roll(x, 3, 1)),
        ),
    }


def disagreement(operation: str, peer: Peer, x: Floats) -> float:
    """The largest difference from rotortool's answer. The peers take R and −R for the same."""
    pga = rotortool.algebra("pga3")
    theirs, x = peer.as_blades(peer.call())[:SLOW_ROWS], x[:SLOW_ROWS]
    if operation == "log":
        return float(abs(theirs - pga.log(x, shortest=True)).max())
    ours = getattr(pga, operation)(x)
    return float(np.minimum(abs(theirs - ours).max(1), abs(theirs + ours).max(1)).max())


def against_the_peers() -> Iterator[list[object]]:
    given = inputs("pga3")
    libraries = [
        each(given) for each in (kingdon_peers, scipy_peers, pytransform3d_peers, jaxlie_peers)
    ]
    for operation in OPERATIONS:
        x = given[operation]
        peers = [library[operation] for library in libraries if operation in library]
        differences = [disagreement(operation, peer, x) for peer in peers]
        times = best_times(own_calls("pga3", operation, x) | {p.name: p.call for p in peers})
        for peer, difference in zip(peers, differences, strict=True):
            a_row = times[peer.name] / peer.rows
            ratios = [times[each] / ROWS / a_row for each in BACKENDS]
            verdict = f"{'yes' if difference < AGREEMENT else 'NO'}, to {difference:.0e}"
            yield [f"pga3 {operation}", peer.name, a_row * 1e9, *ratios, verdict]


TABLES: dict[str, tuple[list[str], Callable[[], Iterator[list[object]]]]] = {
    "copy": (
        [*(f"{x}, ns a row" for x in ("copy", *BACKENDS)), *(f"{x} ÷ copy" for x in BACKENDS)],
        lambda: (row for name in ALGEBRAS for row in against_a_copy(name)),
    ),
    "ordinary": (
        [f"{x}, {what}" for x in BACKENDS for what in ("ns a row near 1", "worst ÷ that")],
        lambda: (row for signature in samples.NAMED for row in best_and_worst(signature)),
    ),
    "pose": (["rotortool, µs", "SciPy, µs", "ratio"], one_pose),
    "peers": (
        ["peer", "peer, ns a row", *(f"{x} ÷ peer" for x in BACKENDS), "answers agree"],
        against_the_peers,
    ),
}


def main(names: Sequence[str] = ()) -> None:
    print(machine("numpy", "numba", "kingdon", "scipy", "pytransform3d", "jaxlie"))
    print("All data is float64. Times are the best of several runs.\n")
    for name in names or TABLES:
        header, rows = TABLES[name]
        print_table(["work", *header], rows())


if __name__ == "__main__":
    main(sys.argv[1:])
