"""The commands that map each row on its own: normalize, sqrt, exp, log, pow and split."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.algebras.faults import Fault
from rotortool.files.arrow import Floats, Mask
from rotortool.files.stream import Batch, Parcel
from rotortool.layouts.blades import Blades
from rotortool.pipeline import rotors
from rotortool.pipeline.assembly import Assembly, Output, Product, Values
from rotortool.pipeline.command import Command, Piece, Task
from rotortool.pipeline.dataset import Dataset
from rotortool.pipeline.flow import Flow
from rotortool.pipeline.rotors import Outcome, Rotors
from rotortool.pipeline.table import Frame
from rotortool.stats.tally import Observations
from rotortool.tracks.track import Track

Results = list[dict[str, Floats]]
"""The values of the roles of each product of a track."""


class Map(Command):
    """A command whose rows do not depend on one another."""

    def __init__(self, dataset: Dataset, output: Output) -> None:
        super().__init__(dataset, output)
        dataset.require_order(self.needs_order)
        self._products = [self.products(track) for track in self.tracks]
        self.in_place = not any(self._products)
        if not self.in_place:
            self.refuse_picked_groups()
        self._assembly = Assembly(dataset, output, None if self.in_place else self._products)
        self.plan = self._assembly.plan

    def needs_order(self, track: Track) -> bool:
        """Whether the result depends on the order of the track's columns."""
        return True

    def products(self, track: Track) -> list[Product]:
        """What a track turns into; nothing if it keeps its columns."""
        return []

    @abstractmethod
    def compute(self, source: Rotors) -> tuple[Outcome, Results]:
        """The results for one track of one batch."""

    def shortest(self, track: Track) -> bool:
        """Whether R may be replaced by −R."""
        chosen = self.options.shortest
        return track.layout.name != "blades" if chosen is None else chosen

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        return (partial(self._piece, parcel) for parcel in parcels)

    def assemble(self, frame: Frame, results: Sequence[Sequence[Values]]) -> Batch:
        """The output rows."""
        return self._assembly.batch(frame, results)

    def _piece(self, parcel: Parcel) -> Piece:
        frame = Frame(self.dataset, parcel())
        groups = self.dataset.groups(frame)
        passed_over = self.dataset.passed_over(frame, groups)
        done = [
            self._track(source, made, passed_over)
            for source, made in zip(self.read(frame), self._products, strict=True)
        ]
        seen = [observations for observations, _ in done]
        batch = self.assemble(frame, [results for _, results in done])
        batch = self.kept_rows(batch, [each.marks["singular"] & ~passed_over for each in seen])
        return self.piece(seen, frame, groups, batch)

    def _track(
        self, source: Rotors, products: list[Product], passed_over: Mask
    ) -> tuple[Observations, list[dict[str, NDArray[Any]]]]:
        outcome, computed = self.compute(source)
        results = [source.stored(values, self.options.digits) for values in computed]
        if self.options.digits or source.dtype != np.float64:
            outcome = self._measured_again(source, outcome, results, products)
        if products:
            if self.options.on_singular == "keep" and outcome.singular.any():
                raise source.frame.error(
                    int(outcome.singular.argmax()),
                    f": singular, and {self.options.command} has no columns to keep it in; "
                    "use --on-singular nan or drop",
                )
            changed = ~(outcome.missing | outcome.singular)
        else:
            changed = self._restore(source, outcome, results[0], passed_over)
        seen = outcome.observations(changed=changed)
        seen.traces = self.traces(results[0])
        return seen, results

    def _measured_again(
        self,
        source: Rotors,
        outcome: Outcome,
        results: list[dict[str, NDArray[Any]]],
        products: list[Product],
    ) -> Outcome:
        """The outcome with the overflow and the drift of the values as they are stored."""
        infinite = np.any([np.isinf(v) for values in results for v in values.values()], axis=0)
        overflow = infinite & ~(outcome.missing | outcome.singular)
        if overflow.any():  # convert hands on the infinities that it was given
            overflow &= np.isfinite(source.values).all(axis=0)
        for values in results if overflow.any() else ():
            values |= {role: np.where(overflow, np.nan, v) for role, v in values.items()}
        measures = dict(outcome.measures)
        if "drift_after" in measures and all(results):
            kinds = [product.layout for product in products] or [source.track.layout]
            drifts = [
                rotors.drift(kind, v, self.options.backend)
                for kind, v in zip(kinds, results, strict=True)
            ]
            measures["drift_after"] = np.max(drifts, axis=0)
        faults = outcome.faults + Fault.OVERFLOW.where(overflow)
        return replace(outcome, faults=faults, measures=measures)

    def _restore(
        self, source: Rotors, outcome: Outcome, values: dict[str, NDArray[Any]], passed_over: Mask
    ) -> Mask:
        """Give the rows that pass through their own values back, and say which rows changed."""
        keep = self.passing(source, outcome) | passed_over
        if self.options.on_singular == "keep":
            keep |= outcome.singular
        values |= source.kept(values, keep)
        return self.changed(source, outcome, values) & ~(keep | outcome.missing | outcome.singular)

    def passing(self, source: Rotors, outcome: Outcome) -> Mask:
        """Which missing rows pass through as they are."""
        return outcome.missing

    def changed(self, source: Rotors, outcome: Outcome, values: Values) -> Mask:
        """Which good rows have changed."""
        return source.differs(values)


class Normalize(Map):
    """(X X̃)^(−1/2) X. Positions are not even read."""

    def needs_order(self, track: Track) -> bool:
        return False

    def compute(self, source: Rotors) -> tuple[Outcome, Results]:
        outcome = source.normalized()
        return outcome, [dict(zip(source.track.layout.roles, outcome.values, strict=True))]

    def changed(self, source: Rotors, outcome: Outcome, values: Values) -> Mask:
        return source.differs(values) if self.options.digits else outcome.measures["error"] > 0


class Sqrt(Map):
    """The principal square root."""

    def needs_order(self, track: Track) -> bool:
        # The root of Mᵀ is the root of M, transposed.
        return track.layout.linear or track.has_position

    def compute(self, source: Rotors) -> tuple[Outcome, Results]:
        outcome = self.operate(source)
        parts = rotors.parted(source.track, np.asarray(outcome.values))
        return outcome, [rotors.roles_of(source.track, parts)]

    def operate(self, source: Rotors) -> Outcome:
        """The result as blades."""
        return source.mapped("sqrt", shortest=self.shortest(source.track))


class Pow(Sqrt):
    """R^t. A row with no exponent is missing, and is blanked so as not to pass for a result."""

    def passing(self, source: Rotors, outcome: Outcome) -> Mask:
        if not outcome.missing.any():
            return outcome.missing
        lost: Mask = source.missing() | np.isnan(source.positions()).any(axis=0)
        return outcome.missing & lost

    def operate(self, source: Rotors) -> Outcome:
        slot = self.dataset.exponent_slot
        t = self.options.t if slot is None else source.frame.floats(slot)
        outcome = source.mapped("pow", t=t, shortest=self.shortest(source.track))
        missing = outcome.missing | np.isnan(np.asarray(t))
        return replace(outcome, missing=missing, faults=outcome.faults * ~missing)


class Log(Map):
    """Rotors to bivectors."""

    def products(self, track: Track) -> list[Product]:
        return [Product(Blades(track.signature, bivector=True))]

    def compute(self, source: Rotors) -> tuple[Outcome, Results]:
        outcome = source.mapped(self.operation(source.track), shortest=self.shortest(source.track))
        products = self.products(source.track)
        parts = np.split(np.asarray(outcome.values), len(products))
        return outcome, [dict(zip(products[0].roles, part, strict=True)) for part in parts]

    def operation(self, track: Track) -> str:
        """The algebra's name for what is done to a track."""
        return self.options.command


class Exp(Log):
    """Bivectors to rotors."""

    bivector = True

    def products(self, track: Track) -> list[Product]:
        return [Product(Blades(track.signature))]


class Split(Log):
    """A bivector's two commuting simple parts, or a rotor's two commuting simple factors."""

    bivector = None

    def products(self, track: Track) -> list[Product]:
        layout = Blades(track.signature, bivector=track.layout.bivector)
        return [Product(layout, label=label) for label in ("plus", "minus")]

    def operation(self, track: Track) -> str:
        return "split" if track.layout.bivector else "factor"
