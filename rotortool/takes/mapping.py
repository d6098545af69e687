"""Map each row of a take on its own, and apply the rules for the rows that have no result.

Commands such as `normalize`, `log` and `convert` make their tasks here. A task is the work on one
batch, which any thread may do.

A block is the tracks of one layout. An outcome is a block's new values, with the rows that are
missing or singular (have no answer). Products are the new tracks that replace a block's own; a
block with none keeps its columns. The assembly puts the values into the rows of the output. A role
is one number of a track, such as "qw". Drift is a rotor's distance from unit length. The picked
rows are those of the bodies that `--track` selects.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rotortool.algebras.faults import Fault
from rotortool.array_types import Mask
from rotortool.files.batch import LazyBatch
from rotortool.layouts.layout import POSITION
from rotortool.options import Writing
from rotortool.takes.block import Product
from rotortool.takes.frame_batch import BatchResult, FrameBatch, Task
from rotortool.takes.outcome import Outcome, blanked
from rotortool.takes.output.assembly import BlockOutput, OutputAssembly
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.values import Values

InOrder = Callable[[FrameBatch, list[Outcome]], list[Outcome]]
"""A function that revises the outcomes of each batch, and is given the batches in order."""
Work = Callable[[], tuple[FrameBatch, list[Outcome]]]
"""A function that gives a batch with the outcome of each block, on any thread."""


def mapped(
    compute: Callable[[RotorBatch], Outcome],
    products: Sequence[Sequence[Product]],
    assembly: OutputAssembly,
    in_order: InOrder | None = None,
) -> Iterator[Task]:
    """Yield a task for each batch, which `compute`s each block and assembles the results.

    `products` has those of each block. `in_order` may revise each batch's outcomes first, and sees
    the batches in order.
    """
    return mapped_together(lambda f: list(map(compute, f.rotors)), products, assembly, in_order)


def mapped_together(
    compute: Callable[[FrameBatch], list[Outcome]],
    products: Sequence[Sequence[Product]],
    assembly: OutputAssembly,
    in_order: InOrder | None = None,
) -> Iterator[Task]:
    """Do as `mapped`, but `compute` all blocks at once, as one may depend on the others."""

    def work(read: LazyBatch) -> tuple[FrameBatch, list[Outcome]]:
        frames = FrameBatch(assembly.table, read())
        return frames, compute(frames)

    works = (partial(work, read) for read in assembly.lazy_batches())
    yield from assembled(works, products, assembly, in_order)


def assembled(
    works: Iterable[Work],
    products: Sequence[Sequence[Product]],
    assembly: OutputAssembly,
    in_order: InOrder | None = None,
) -> Iterator[Task]:
    """Yield a task for each batch, which does its work and assembles the results.

    Each of the `works` gives one batch. `products` has those of each block. `in_order` may revise
    each batch's outcomes first, and sees the batches in order.
    """

    def computed(work: Work) -> tuple[FrameBatch, list[Outcome]]:
        with np.errstate(all="ignore"):
            return work()

    def result(frames: FrameBatch, outcomes: list[Outcome]) -> BatchResult:
        settled = partial(_settled, options=assembly.options)
        return assembly.result(frames, map(settled, frames.rotors, outcomes, products))

    def whole(work: Work) -> BatchResult:
        return result(*computed(work))

    if in_order:
        for frames, outcomes in assembly.take.pool.map(computed, works):
            yield partial(result, frames, in_order(frames, outcomes))
    else:
        yield from (partial(whole, work) for work in works)


def _settled(
    rotors: RotorBatch, outcome: Outcome, products: Sequence[Product], options: Writing
) -> BlockOutput:
    """Return an outcome's figures for the report, and its values as they are to be written.

    The values are rounded. In a block that keeps its columns, the rows that are missing, not
    picked, or singular under `--on-singular keep` get their own values back. `rotors` is the
    block's input. The result has values by role for each of its `products`, or once for its own
    columns if it has none.
    """
    arrays = iter(outcome.values)
    roles = [product.roles for product in products] or [rotors.layout.roles + POSITION]
    results = [
        rotors.stored(dict(zip(names, arrays, strict=False)), options.digits) for names in roles
    ]
    if options.digits or rotors.block.dtype != np.float64:
        outcome = _measured_again(rotors, outcome, results, products)
    bad = outcome.missing | outcome.singular
    if products:
        _refuse_to_keep(rotors, outcome.singular, options)
        changed = ~bad
    else:
        passing = outcome.missing if outcome.passing is None else outcome.passing
        untouched = (
            passing | rotors.passed_over | (outcome.singular & (options.on_singular == "keep"))
        )
        results = [rotors.kept(results[0], untouched)]
        differs = rotors.differs(results[0]) if outcome.changed is None else outcome.changed
        changed = differs & ~(untouched | bad)
    seen = outcome.observations(changed=changed)
    seen.traces = outcome.traces or {outcome.labels.get(r, r): v for r, v in results[0].items()}
    return seen, results


def _refuse_to_keep(rotors: RotorBatch, singular: Mask, options: Writing) -> None:
    """Refuse `--on-singular keep` for a singular row whose columns are being replaced."""
    if options.on_singular == "keep" and singular.any():
        raise rotors.batch.error(
            int(rotors.in_any_track(singular).argmax()),
            f": singular, and {options.name} has no columns to keep it in; "
            "use --on-singular nan or drop",
        )


def _measured_again(
    rotors: RotorBatch, outcome: Outcome, results: list[Values], products: Sequence[Product]
) -> Outcome:
    """Return the outcome with the overflow and the drift of the values as they are stored.

    Rows that have overflowed become NaN in `results`. `results` has the rounded values by role, for
    each product or for the block's own columns, and `rotors` is the input.
    """
    infinite = np.any([np.isinf(v) for values in results for v in values.values()], axis=0)
    overflow = infinite & ~(outcome.missing | outcome.singular)
    if overflow.any():  # convert hands on the infinities that it was given
        overflow &= np.isfinite(rotors.values).all(axis=0)
        for values in results:
            values |= {role: blanked(v, overflow) for role, v in values.items()}
    measures = dict(outcome.measures)
    if "drift_after" in measures:
        layouts = [product.layout for product in products] or [rotors.layout]
        measures["drift_after"] = np.max(list(map(rotors.drift, results, layouts)), axis=0)
    return replace(
        outcome, faults=outcome.faults + Fault.OVERFLOW.where(overflow), measures=measures
    )
