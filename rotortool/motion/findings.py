"""How a rule reports what it has found, with the evidence for its verdict.

`takes/events.py` makes the report's events of these findings. A stretch is here any run of rows.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.errors import counted
from rotortool.motion.bodies import Bodies

Kind = Literal["gap", "lost", "flip", "spike", "freeze", "swap", "cut", "time"]


class Findings(NamedTuple):
    """Some stretches of a trajectory that have one kind, one action and one form of evidence.

    Each array has an entry for each stretch. The evidence is a template, so that a sentence is
    made only for an event that someone will read.
    """

    kind: Kind
    firsts: Indices
    """The first row of each stretch in the trajectory. For `lost` and `cut`, the row before."""
    lasts: Indices
    """Its last row. For `lost` and `cut`, the row after."""
    evidence: str
    """A short sentence, with fields of `str.format` that name `figures`: "turns by {deg:.0f}".

    A plural noun as the format counts something: "{n:rows}" gives "1 row" or "2 rows".
    """
    figures: Mapping[str, NDArray[Any]] = {}
    action: str = "none"
    """What was done to the stretches, such as "filled"."""
    error_bar: Floats | None = None
    """How far the new poses may be from the truth, if the rule can tell."""
    is_fault: bool = True
    """False for stretches that only look like their kind, and were left as true motion."""

    @classmethod
    def of_runs(cls, kind: Kind, rows: Mask, bodies: Bodies, evidence: str) -> "Findings":
        """Make a stretch of each run of a mask. The evidence may name its length, `{rows}`.

        `rows` is the mask, (n,). No run goes on from one of the `bodies` into the next.
        """
        firsts, lasts = runs_of(rows, bodies)
        return cls(kind, firsts, lasts, evidence, {"rows": lasts - firsts + 1})

    def only(self, which: Mask | Indices) -> "Findings":
        """Return the stretches that a mask or some indices select."""
        return self._replace(
            firsts=self.firsts[which],
            lasts=self.lasts[which],
            figures={name: values[which] for name, values in self.figures.items()},
            error_bar=None if self.error_bar is None else self.error_bar[which],
        )

    def acted_on(self, actions: Mapping[str, Mask]) -> Iterator["Findings"]:
        """Yield the stretches in groups, each with the action that was taken on them.

        `actions` maps each action to a mask of the rows that had it. A stretch gets the first that
        any of its rows had. Those with none come last, as they were.
        """
        if not (self.is_fault and len(self.firsts)):
            yield self
            return
        left = self
        for action, rows in actions.items():
            places = np.flatnonzero(rows)
            had = places.searchsorted(left.lasts, "right") > places.searchsorted(left.firsts)
            yield left.only(had)._replace(action=action)
            left = left.only(~had)
        yield left

    def in_unit(self, unit: str) -> "Findings":
        """Return the findings with a unit of length, such as "mm", for "units" in the evidence."""
        return self._replace(evidence=self.evidence.replace("} units", f"}} {unit}"))

    def sentence(self, index: int) -> str:
        """Return the evidence for one stretch, with its figures filled in."""
        figures = {name: values[index] for name, values in self.figures.items()}
        counts = {n: _Count(x) for n, x in figures.items() if isinstance(x, np.integer)}
        return self.evidence.format_map(figures | counts)


class _Count(int):
    """A whole number that can be formatted with its noun."""

    def __format__(self, noun: str) -> str:
        is_noun = len(noun) > 1 and noun.isalpha()
        return counted(int(self), noun.removesuffix("s")) if is_noun else format(int(self), noun)


def runs_of(rows: Mask, bodies: Bodies) -> tuple[Indices, Indices]:
    """The first and the last row of each run of a mask. No run goes on into the next body."""
    (places,) = rows.nonzero()
    if not len(places):
        return places, places
    owners, begins = bodies.owners(places), np.ones(len(places) + 1, np.bool_)
    begins[1:-1] = (places[1:] > places[:-1] + 1) | (owners[1:] > owners[:-1])
    return places[begins[:-1]], places[begins[1:]]
