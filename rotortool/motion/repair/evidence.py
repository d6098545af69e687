"""Turn the masks of a repair into `Findings`, with a sentence of evidence and its figures.

`pipeline.py` and `takes/repair/slices.py` call these for the report's events. Nothing here decides
a verdict. Each mask has an entry for each row of the trajectory.

Findings are runs of rows with a template for their evidence and the figures that fill it. An action
says what was done to them, such as "filled". A cut is where one motion ends and another begins.
"""

from collections.abc import Iterator

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.findings import Findings, runs_of
from rotortool.motion.lost_samples import Lost
from rotortool.motion.poses import Poses, lengths
from rotortool.motion.trajectory import Trajectory

_ABSENT = "no pose in {rows:rows}"
_NO_ROWS = np.empty(0, np.intp)


def gaps(trajectory: Trajectory, missing: Mask, filled: Mask, *, fills: bool) -> Iterator[Findings]:
    """Yield the runs of rows without a whole pose: the filled ones, and the others by reason.

    `fills` says whether the repair fills gaps at all. If not, `--max-gap` is not given as a reason.
    `missing` marks the rows that lacked a whole pose, and `filled` those that the repair gave one.
    """
    closed = Findings.of_runs("gap", missing & filled, trajectory.bodies, _ABSENT)
    yield closed._replace(action="filled")
    left = Findings.of_runs("gap", missing & ~filled, trajectory.bodies, _ABSENT)
    low, high = trajectory.bodies.bounds(left.firsts)
    at_end = (left.firsts == low) | (left.lasts == high - 1)
    at_cut = trajectory.stretches.bounds(left.firsts - 1)[1] <= left.lasts + 1
    commanded = np.zeros_like(at_end)
    if trajectory.commanded is not None:
        commanded = trajectory.commanded[trajectory.bodies.owners(left.firsts)]
    reasons = [
        (commanded, ", of a command and not of a measurement"),
        (at_end, ", at an end of the take"),
        (at_cut, ", at a cut"),
        (np.ones_like(at_end), ", which --max-gap does not bridge" if fills else ""),
    ]
    unexplained = np.ones_like(at_end)
    for which, reason in reasons:
        yield left.only(which & unexplained)._replace(evidence=_ABSENT + reason)
        unexplained &= ~which


def departures(trajectory: Trajectory, findings: Findings) -> Findings:
    """Add the sizes of the steps into each stretch and out of it to the figures of `findings`.

    They are `deg_in`, `deg_out`, `shift_in` and `shift_out`, and `deg_usual` and `shift_usual` for
    the step before. Each is measured to the nearest row that has a pose.
    """
    if not len(findings.firsts):
        return findings
    rows = np.flatnonzero(np.isfinite(trajectory.poses.rotors[:, 0]))
    first, last = rows.searchsorted(findings.firsts), rows.searchsorted(findings.lasts)
    low, high = trajectory.bodies.among(rows).bounds(first)

    def pose(places: Indices) -> Poses:
        return trajectory.poses.take(rows[places.clip(low, high - 1)])

    figures = dict(findings.figures)
    for name, place in {"usual": first - 1, "in": first, "out": last + 1}.items():
        a, b = pose(place - 1), pose(place)
        dots = np.abs(trajectory.space.dots(a.rotors, b.rotors))
        figures[f"deg_{name}"] = np.degrees(2 * np.arccos(np.minimum(dots, 1)))
        figures[f"shift_{name}"] = np.nan_to_num(lengths(a.positions - b.positions))
    return findings._replace(figures=figures)


def spikes(trajectory: Trajectory, rows: Mask) -> Findings:
    """The runs of spikes and of wrong poses beside a dropout."""
    evidence = f"leaves the path by {_step(trajectory, 'in')} and returns by "
    evidence += f"{_step(trajectory, 'out')}, after a step of {_step(trajectory, 'usual')}"
    return departures(trajectory, Findings.of_runs("spike", rows, trajectory.bodies, evidence))


def freezes(trajectory: Trajectory, rows: Mask) -> Findings:
    """The runs of frozen poses."""
    evidence = f"repeats one pose in {{rows:rows}}, between steps of {_step(trajectory, 'usual')}"
    evidence += f" and of {_step(trajectory, 'out')}"
    return departures(trajectory, Findings.of_runs("freeze", rows, trajectory.bodies, evidence))


def swaps(trajectory: Trajectory, rows: Mask, verdict: str) -> Findings:
    """The runs of swapped poses, each with any dropouts within it. `verdict` ends the sentence."""
    places = np.flatnonzero(np.isfinite(trajectory.poses.rotors[:, 0])) if rows.any() else _NO_ROWS
    firsts, lasts = (places[x] for x in runs_of(rows[places], trajectory.bodies.among(places)))
    evidence = (
        f"jumps by {{deg_in:.0f}} deg at its start and by {{deg_out:.0f}} at its end{verdict}"
    )
    return departures(trajectory, Findings("swap", firsts, lasts, evidence))


def misfits(trajectory: Trajectory, rows: Mask, drift: Floats) -> Findings:
    """The runs of rows whose norm is far from that of the others.

    `drift`, (n,), is each rotor's distance from unit length; a run reports that of its first row.
    """
    evidence = "its drift of {drift:.3g} is far from that of the other rows"
    found = Findings.of_runs("spike", rows, trajectory.bodies, evidence)
    return found._replace(figures={"drift": drift[found.firsts]})


def flips(trajectory: Trajectory, rows: Mask, action: str) -> Findings:
    """Return the runs of `rows` at which the sign changes, with the `action` taken on them."""
    evidence = "the sign changes, and the pose does not"
    return Findings.of_runs("flip", rows, trajectory.bodies, evidence)._replace(action=action)


def time_faults(trajectory: Trajectory) -> Iterator[Findings]:
    """The runs of rows whose time repeats, runs backwards, leaps ahead or is not a number."""
    timing, bodies = trajectory.timing, trajectory.bodies
    if not (timing.stalls.any() or timing.leaps.any()):
        return
    kinds = {
        "the time repeats in {rows:rows}": timing.advances == 0,
        "the time runs back by {steps:.3g} times its usual step": timing.advances < 0,
        "the time leaps ahead by {steps:.3g} times its usual step": timing.leaps & ~timing.stalls,
        "no time in {rows:rows}": np.isnan(timing.advances),
    }
    for evidence, rows in kinds.items():
        found = Findings.of_runs("time", rows, bodies, evidence)
        steps = np.abs(timing.advances[found.firsts]) / timing.row_step[bodies.owners(found.firsts)]
        yield found._replace(figures={**found.figures, "steps": steps})


def losses(lost: Lost, action: str = "none") -> Iterator[Findings]:
    """Yield the places at which samples are absent: those that a counter shows, then the clock's.

    Each runs from the row before to the row after. `action` is "inserted" if they got rows.
    """
    for which, witness in ((lost.by_counter, "counter"), (~lost.by_counter, "even clock")):
        rows, counts, _ = lost.only(which)
        evidence = f"the {witness} skips {{count:samples}}"
        yield Findings("lost", rows - 1, rows, evidence, {"count": counts}, action)


def _step(trajectory: Trajectory, name: str) -> str:
    """The template for one of the steps that `departures` measures.

    Its `name` is "in", "out" or "usual".
    """
    shift = f" and {{shift_{name}:.3g}} units" if trajectory.poses.has_positions else ""
    return f"{{deg_{name}:.3g}} deg{shift}"
