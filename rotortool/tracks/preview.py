"""What is known of a table when its tracks and its clock are looked for: names and first rows.

`sampling.preview_of` makes it from an open input. A slot is a place for one number in each row: a
column, or one part of a packed column. It is given by its index in `TablePreview.slots`.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.files.batch import Slot
from rotortool.tracks import fused, words

_NAMES_SHOWN = 12
_COPY = re.compile(r"(.+)\.[1-9]\d*")
_LISTED_PARTS = re.compile(r"(.*)[\[(]((?:q?[wxyz][ ,;]+){2,}q?[wxyz])[\])]\[(\d)\]", re.I)


@dataclass(frozen=True)
class TablePreview:
    """The names of a table's slots and a sample of their values, with the wording for messages."""

    name: str
    slots: list[Slot]
    sample: Callable[[int], Floats | None]
    """A slot's first values, with NaN for what is no number. None if it is not numeric."""
    named: bool = True
    """Whether the table has a header."""
    preamble: str = ""
    """The text above the data."""
    cell_shape: tuple[int, ...] = ()
    """The shape of one row, if the table is an array."""
    extension: str = ""
    labels: Callable[[int], list[str]] = lambda slot: []
    """A slot's first cells as text, in the same rows as its `sample`."""

    @cached_property
    def has_names(self) -> bool:
        """Whether a header names the slots, or labels inside the cells do."""
        return self.named or any("." in slot.name for slot in self.slots)

    @cached_property
    def line_of_names(self) -> str:
        """The names with commas between, whatever the format."""
        return ",".join(slot.name.strip() for slot in self.slots)

    def parsed(self, slot: int) -> words.Name:
        """Return the name of a slot as its writer meant it, split into words."""
        return self._parsed[slot]

    @cached_property
    def _parsed(self) -> list[words.Name]:
        """The name of every slot as words, in which a fused axis, as in `Xa`, is its own word."""
        meant = [self._meant(slot) for slot in range(len(self.slots))]
        axes = fused.axes_in(meant)
        names = map(words.parse, meant)
        return [words.cut_at(n, axes[n.text]) if n.text in axes else n for n in names]

    def _meant(self, slot: int) -> str:
        """Return a slot's name without what a reader or another program has added to it."""
        name = self.slots[slot].name
        name = name if self.named else name.split(".", 1)[-1]  # a label inside the cell
        if (copy := _COPY.fullmatch(name)) and copy[1] in self._names:
            name = copy[1]  # pandas and R call the second `X` `X.1`
        elif listed := _LISTED_PARTS.fullmatch(name):  # the parts of `rotation (w, x, y, z)`
            labels = re.findall(r"\w+", listed[2])[int(listed[3]) :]
            name = f"{listed[1]} {labels[0]}" if labels else name
        return name

    @cached_property
    def _names(self) -> set[str]:
        return {slot.name for slot in self.slots}

    def samples(self, slots: Iterable[int]) -> Floats | None:
        """Return the first values of some slots as (slots, n), or None if one is not numeric."""
        rows = [self.sample(slot) for slot in slots]
        return None if any(row is None for row in rows) else np.array(rows)

    def without(self, slots: set[int]) -> "TablePreview":
        """Return a preview in which these slots are not numeric, and so no part of any guess."""
        if not slots:
            return self
        return replace(self, sample=lambda slot: None if slot in slots else self.sample(slot))

    def find(self, reference: str, flag: str) -> int:
        """Return the slot that a user's name, or position from 1, stands for.

        A name is tried exactly, then in any case, and then without its unit. `flag` is for errors.
        `reference` is what the user gave, and it is an error if it fits no slot or several.
        """
        if not reference.isdecimal():
            for fold in (str, str.casefold, _without_unit):
                found = [i for i, s in enumerate(self.slots) if fold(s.name) == fold(reference)]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise self.error(
                        f'{flag}: several columns are called "{reference}"; give a position'
                    )
        else:
            found = [i for i, slot in enumerate(self.slots) if slot.column == int(reference) - 1]
            if len(found) == 1:
                return found[0]
            if found:
                example = self.slots[found[0]].name
                raise self.error(
                    f'{flag}: column {reference} has parts; name one, as in "{example}"'
                )
        raise self.error(f'{flag}: there is no column "{reference}" ({self.listing()})')

    def reference(self, index: int) -> str:
        """Return how a user would refer to a slot: its position from 1, or the name of a part."""
        slot = self.slots[index]
        return str(slot.column + 1) if slot.part is None else slot.name

    def span(self, slots: Sequence[int]) -> str:
        """Return a phrase for the first and last of some slots, as in `the columns 2 to 5`."""
        ends = (min(slots), max(slots))
        first, last = (f'"{self.slots[s].name}"' if self.named else self.reference(s) for s in ends)
        return f"the columns {first} {'and' if len(slots) == 2 else 'to'} {last}"

    def listing(self) -> str:
        """Return a clause that lists the table's columns, for a message."""
        if any(slot.part for slot in self.slots):
            return f"its columns are {self._numbered_columns()}"
        if not self.named:
            return f"it has {len(self.slots)} columns without names"
        more = f", … {len(self.slots)} in all" if len(self.slots) > _NAMES_SHOWN else ""
        return f"its columns are {', '.join(s.name[:40] for s in self.slots[:_NAMES_SHOWN])}{more}"

    def _numbered_columns(self) -> str:
        """List the columns with their numbers. One with parts is given by its first and last."""
        texts = []
        for column, slots in groupby(self.slots, lambda slot: slot.column):
            first, *others = (slot.name[-60:] for slot in slots)
            texts.append(f"{column + 1}: {first}" + "".join(f" to {n}" for n in others[-1:]))
        more = f", … {len(texts)} in all" if len(texts) > _NAMES_SHOWN else ""
        return ", ".join(texts[:_NAMES_SHOWN]) + more

    def error(self, message: str) -> RotortoolError:
        """Return an error whose message starts with the table's name."""
        return RotortoolError(f"{self.name}: {message}")


def _without_unit(name: str) -> str:
    """Return a name in folded case, without the brackets that follow it."""
    return name.split(" [")[0].split(" (")[0].casefold()
