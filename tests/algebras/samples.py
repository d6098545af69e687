"""Seeded inputs, and their errors against the reference. The accuracy table uses them too."""

import warnings
from functools import cache
from itertools import combinations, product

import numpy as np

import rotortool
from tests.algebras.reference import Exact, apart, blades, metric, mp, ulps

BIVECTOR = (2,)
NAMED = [(2, 0, 0), (3, 0, 0), (2, 0, 1), (3, 0, 1), (4, 0, 0), (3, 1, 0), (4, 1, 0)]
HOLD_TO_THE_CUT = NAMED[:6]
DISTANCES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 0.0)


def label(signature):
    return rotortool.algebra(signature).name


def element(algebra, bivector=False, **coefficients):
    """A row from its coefficients: element(pga, s=1, e01=0.5)."""
    names = algebra.bivector_blades if bivector else algebra.blades
    assert set(coefficients) <= set(names)
    return np.array([float(coefficients.get(name, 0)) for name in names])


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rotortool.SingularWarning)
        return function(*arguments, **options)


def bivectors(signature, rng, norms):
    b = rng.normal(size=(len(norms), len(blades(signature, 2))))
    return b / np.linalg.norm(b, axis=1, keepdims=True) * np.reshape(norms, (-1, 1))


def frame(signature, rng, size=1.0):
    return Exact.of(signature, bivectors(signature, rng, [size])[0], BIVECTOR).exp()


def normalize_errors(signature, rng, drifts, scales=(1.0, 2.0**600, 2.0**-600), size=1.5):
    """For each scale, the worst error on rotors with these amounts of noise."""
    algebra = rotortool.algebra(signature)
    x = algebra.exp(bivectors(signature, rng, rng.uniform(0, size, len(drifts))))
    x += rng.normal(size=x.shape) * np.reshape(drifts, (-1, 1))
    right = [Exact.of(signature, row).normalized() for row in x]
    return [max(map(ulps, algebra.normalize(x * scale), right)) for scale in scales]


def exp_error(signature, b):
    found = rotortool.algebra(signature).exp(b)
    right = [Exact.of(signature, row, BIVECTOR).exp() for row in b]
    # The bivector part of a tiny rotation must be right by its own measure, too.
    tiny = [
        apart(Exact.of(signature, row).grade(2), exact.grade(2))
        for row, exact, each in zip(found, right, b, strict=True)
        if abs(each).max() < 0.1
    ]
    return max(*map(ulps, found, right), *tiny, 0)


def inverse_errors(signature, b, t):
    """The worst errors of log, sqrt and pow on the rounded exponentials of these bivectors."""
    algebra, errors = rotortool.algebra(signature), []
    r = algebra.exp(b)
    for row, log, root, power in zip(
        r, algebra.log(r), algebra.sqrt(r), algebra.pow(r, t), strict=True
    ):
        right = Exact.of(signature, row).normalized().log()
        errors.append(
            [
                ulps(log, right, BIVECTOR),
                ulps(root, (right / 2).exp()),
                ulps(power, (right * t).exp()),
            ]
        )
    return np.max(errors, axis=0)


@cache
def _planes(signature):
    """For each kind of simple bivector, (a unit one, the basis vectors it uses)."""
    squares = metric(signature)
    found = {"rotation": [], "boost": [], "translation": [], "null_rotation": []}
    for a, b in combinations(squares, 2):
        kind = {1: "rotation", -1: "boost", 0: "translation"}[squares[a] * squares[b]]
        found[kind].append((Exact(signature, {a + b: 1}), {a, b}))
        for c in sorted(set(squares) - {a, b}) if kind == "boost" else ():
            found["null_rotation"].append((Exact(signature, {c + a: 1, c + b: 1}), {a, b, c}))
    return found


def commuting(signature, *kinds):
    """Unit simple bivectors of these kinds, on separate basis vectors; None if there are none."""
    for choice in product(*(_planes(signature)[kind][::-1] for kind in kinds)):
        if len(set().union(*(used for _, used in choice))) == sum(len(used) for _, used in choice):
            return [plane for plane, _ in choice]
    return None


# Each hard case: its kinds of commuting simple parts, and their sizes.
HARD_CASES = {
    "simple": (("rotation", 1.1),),
    "boost_or_dilation": (("boost", 1.2),),
    "translation": (("translation", 1.3),),
    "null": (("null_rotation", 0.9),),
    "isoclinic": (("rotation", 0.7), ("rotation", 0.7)),
    "anti_isoclinic": (("rotation", 0.7), ("rotation", -0.7)),
    "nearly_isoclinic": (("rotation", 0.7), ("rotation", 0.7 + 1e-11)),
    "isoclinic_boost": (("boost", 0.6), ("boost", 0.6)),
    "nearly_simple": (("rotation", 1.1), ("rotation", 1e-12)),
    "screw": (("rotation", 0.8), ("translation", 0.9)),
    "nearly_translation": (("rotation", 1e-9), ("translation", 0.9)),
    "loxodromic": (("rotation", 0.8), ("boost", 0.7)),
    "conformal_screw": (("rotation", 0.8), ("null_rotation", 0.6)),
}


def hard_bivectors(signature, rng):
    """Each hard case that the signature has, in its own frame and in a random one."""
    cases = {}
    for name, parts in HARD_CASES.items():
        if planes := commuting(signature, *(kind for kind, _ in parts)):
            sized = [plane * size for plane, (_, size) in zip(planes, parts, strict=True)]
            b = sum(sized[1:], sized[0])
            moved = frame(signature, rng, 0.4).acting_on(b)
            cases[name] = np.array([b.row(BIVECTOR), moved.row(BIVECTOR)])
    if "null" in cases:
        cases["nearly_null"] = cases["null"] + bivectors(signature, rng, [1e-10, 1e-7])
    return cases


def near_cut(signature, rng, distance, frame_size=1.0):
    """Rotors whose half-angles add up to π − distance, by name, in a random frame."""
    angle, rotors = mp.pi - distance, {}
    if planes := commuting(signature, "rotation"):
        rotors["full_turn"] = (planes[0] * angle).exp()
        if distance and (aside := commuting(signature, "translation")):
            rotors["turn_and_step"] = (aside[0] * 0.7 + 1) * rotors["full_turn"]
    for kind in ("boost", "translation", "null_rotation"):
        if planes := commuting(signature, "rotation", kind):
            rotors[f"turn_with_{kind}"] = (planes[0] * angle + planes[1] * rng.uniform(0, 2)).exp()
    if planes := commuting(signature, "rotation", "rotation"):
        shares = {"two_turns": rng.uniform(0.5, 1), "isoclinic": 0.5, "nearly_simple": 1 - 1e-7}
        for name, share in shares.items():
            rotors[name] = ((planes[0] * share + planes[1] * (1 - mp.mpf(share))) * angle).exp()
    moved = frame(signature, rng, frame_size)
    return {name: moved.acting_on(r).row() for name, r in rotors.items()}


def cut_errors(signature, r):
    """For log and for sqrt, (the answer's size, the ulps by which undoing it misses r)."""
    algebra, exact = rotortool.algebra(signature), [Exact.of(signature, row) for row in r]
    logs, roots = quietly(algebra.log, r), quietly(algebra.sqrt, r)

    def errors(answers, undo):
        return [
            (np.nan, np.nan) if np.isnan(x).all() else (max(1, abs(x).max()), apart(undo(x), right))
            for x, right in zip(answers, exact, strict=True)
        ]

    return (
        np.array(errors(logs, lambda b: Exact.of(signature, b, BIVECTOR).exp())),
        np.array(errors(roots, lambda s: Exact.of(signature, s) * Exact.of(signature, s))),
    )


def ordinary_bivectors(signature, rng, count):
    """The kinds of rows that real data has, by name. Those "near −1" stand for minus their exp."""
    squares, names = metric(signature), blades(signature, 2)
    kind = np.array([squares[a] * squares[b] for a, b in names])

    def spread(columns, lengths):
        b = rng.normal(size=(count, len(names))) * columns
        return b / np.linalg.norm(b, axis=1, keepdims=True) * np.reshape(lengths, (-1, 1))

    near_one = rng.normal(scale=0.4, size=(count, len(names)))
    turns = spread(kind > 0, rng.uniform(0, np.pi, count))
    found = {
        "near 1": near_one,
        "near −1": spread(kind >= 0, rng.uniform(0, np.radians(0.1), count)),
        "any turn": turns + near_one * (kind <= 0),
        "many turns": turns * 30,
    }
    if (kind == 0).any():
        found["far away"] = turns + spread(kind == 0, 1e6)
    if (kind < 0).any():
        plus, minus = str(signature[0]), str(signature[0] + 1)
        motors = turns * [plus not in name for name in names]
        for name in names:
            if name[1] == plus:
                step = rng.normal(scale=1e6, size=count)
                motors[:, names.index(name)] = motors[:, names.index(name[0] + minus)] = step
        found["far away"] = motors
        found["boosted"] = turns + spread(kind < 0, rng.uniform(3, 10, count))
    return found


def ordinary_calls(algebra, kind, count):
    """The arguments of each map, for one kind of rows."""
    rng = np.random.default_rng(0)
    b, other = (ordinary_bivectors(algebra.signature, rng, count)[kind] for _ in range(2))
    sign = -1 if kind == "near −1" else 1
    r0, r1, t = algebra.exp(b) * sign, algebra.exp(other), rng.uniform(0, 1, count)
    return {
        "exp": [b],
        "normalize": [r0 * (1 + 1e-6)],
        "sqrt": [r0],
        "log": [r0],
        "pow": [r0, t],
        "interpolate": [r0, r1, t],
    }
