"""Group the columns whose names differ in one component only: x, y, z, or 0, 1, 2, or e12, e13.

Such a group is a family, and the words that its names share are its stem. Some of those may tell
its kind, as `quat` and `pos` do, and the rest name its body. Every search by name starts from
`families`, with one of the `Components` functions at the end of this file.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. `texts` are the words of a
name in lower case, and a `Components` function yields pairs of a range of indices into them and the
component that those words spell.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from rotortool.tracks import words
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.words import Name

Components = Callable[[tuple[str, ...]], Iterable[tuple[range, str]]]
"""A function of a name's words: each run of them that may be a component, and what it means."""


@dataclass
class Family:
    """Some slots whose names have one stem, and differ in their component."""

    name: Name
    """The first member's name."""
    component: range
    """The indices of the words in that name that are the component."""
    members: dict[str, int] = field(default_factory=dict)
    """The slot of each component."""

    @property
    def stem(self) -> set[str]:
        """The words that all members share."""
        return {text for i, text in enumerate(self.name.texts) if i not in self.component}

    @property
    def numbered(self) -> bool:
        """Whether its components are numbers."""
        return "1" in self.members

    @property
    def numbers_bodies(self) -> bool:
        """Whether its numbers are those of `marker1_x` and `marker2_x`, and not of R's `X1`."""
        return len(self.stem) > 1 and not self.stem.isdisjoint("xyz")

    @cached_property
    def _kind(self) -> list[int]:
        """The indices of the words that tell the family's kind."""
        return words.kind_words(self.name, self.component)

    def says(self, vocabulary: Set[str]) -> bool:
        """Whether one of these words tells the family's kind, and is not part of a body's name."""
        return any(self.name.texts[i] in vocabulary for i in self._kind)

    @property
    def title(self) -> str:
        """The name without the component."""
        return self._without([])

    @property
    def body(self) -> str:
        """The name without the component and the words for its kind."""
        return self._without(self._kind)

    @property
    def label(self) -> str:
        """A name for a track: its body's, unless that is empty or was cut in two."""
        inside = self._kind and 0 < self._kind[0] < self.component.start - 1
        return self.title if inside else self.body or self.title

    def _without(self, dropped: list[int]) -> str:
        """Return the name without the component, the fillers after it, and the `dropped` words."""
        later = range(self.component.stop, len(self.name.words))
        fillers = [i for i in later if self.name.texts[i] in words.FILLER]
        return self.name.without({*self.component, *dropped, *fillers})


def families(preview: TablePreview, slots: Iterable[int], components: Components) -> list[Family]:
    """Return all families among the slots, from the left. A repeated component starts a new one.

    `components` says which words of a name may be a component. One slot may be in several families.
    """
    found: dict[object, list[Family]] = {}
    for slot in slots:
        name = preview.parsed(slot)
        for stem, run, component in _readings(name.texts, components):
            kin = found.setdefault(stem, [])
            if not kin or component in kin[-1].members:
                kin.append(Family(name, run))
            kin[-1].members[component] = slot
    return sorted((f for kin in found.values() for f in kin), key=lambda f: min(f.members.values()))


@lru_cache(1 << 12)
def _readings(texts: tuple[str, ...], components: Components) -> list[tuple[object, range, str]]:
    """Return each way to take a name apart: the stem, the component's place, and the component."""
    return [((texts[: run.start], texts[run.stop :]), run, c) for run, c in components(texts)]


def triples(preview: TablePreview, slots: Sequence[int]) -> list[tuple[Family, list[int]]]:
    """Return the families that go by x, y and z, by the compass, or by 0, 1 and 2.

    Each comes with its three slots in the order of the axes. A w beside x, y and z is allowed.
    """
    orders = {axes: ["xyz", "xyzw"], compass: ["ned", "enu"], indices: ["012", "123"]}
    found = [
        (family, [family.members[component] for component in order[:3]])
        for components, spellings in orders.items()
        for family in families(preview, slots, components)
        for order in spellings
        if family.members.keys() == set(order)
    ]
    # `pos1_x pos2_x pos3_x` are of three bodies. Of two numberings, that of neighbours counts.
    taken = {slot for family, three in found if not family.numbered for slot in three}
    numbered = sorted((t for t in found if t[0].numbered), key=lambda t: max(t[1]) - min(t[1]))
    for triple in numbered:
        if not taken.isdisjoint(triple[1]):
            found.remove(triple)
        else:
            taken.update(triple[1])
    return found


def axes(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the components w, x, y and z, in any of their spellings."""
    for i, text in enumerate(texts):
        if text in words.AXES:
            yield range(i, i + 1), words.AXES[text]
        elif text in words.QUATERNION_AXES and i and texts[i - 1] in words.ROTATION:
            yield range(i, i + 1), words.QUATERNION_AXES[text]


def compass(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the components north, east, down and up, as their first letters."""
    return _listed(texts, words.COMPASS)


def globe(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the components latitude and longitude, as `lat` and `lon`."""
    return _listed(texts, words.GLOBE)


def _listed(texts: tuple[str, ...], spellings: dict[str, str]) -> Iterator[tuple[range, str]]:
    """Yield the place of each word that `spellings` has, and the component that it maps to."""
    return ((range(i, i + 1), spellings[text]) for i, text in enumerate(texts) if text in spellings)


def indices(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the components that are numbers, without leading zeros."""
    for i, text in enumerate(texts):
        if text.isdecimal():
            yield range(i, i + 1), text.lstrip("0") or "0"


def index_pairs(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the components that are a row and a column, as in `r12` or `Mat[1][2]`."""
    for i in range(len(texts)):
        for run in (range(i, i + 1), range(i, min(i + 2, len(texts)))):
            digits = "".join(texts[run.start : run.stop])
            if len(digits) == 2 and set(digits) <= set("01234"):
                yield run, digits
                break


def vector_columns(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield a row and a column for a column's number and its axis, as in `columns.3.x`."""
    for i in range(len(texts) - 1):
        if texts[i] in ("0", "1", "2", "3") and texts[i + 1] in ("x", "y", "z", "w"):
            yield range(i, i + 2), f"{'xyzw'.index(texts[i + 1])}{texts[i]}"


def blades(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the components that are the scalar `s`, or a blade of even grade as it is written."""
    for i, text in enumerate(texts):
        if text in ("s", "scalar") or (text == "1" and texts[i - 1 : i] != ("e",)):
            yield range(i, i + 1), "s"
        elif i and texts[i - 1] == "e" and is_blade("e" + text):
            yield range(i - 1, i + 1), "e" + text


def is_blade(name: str) -> bool:
    """Whether a name is that of an even blade, with its vectors in any order."""
    return bool(re.fullmatch(r"s|e([0-6]{2}){1,3}", name)) and len(set(name)) == len(name)
