"""Find the columns in which trackers say that a row has no pose, and give them to their tracks.

Such a column is called a flag, and it is raised in the rows that it calls not tracked. A new way to
say so is a new row of `PATTERNS`. `finding` calls this, and `takes/untracked.py` applies the flags
to each batch.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. A track is the slots that
hold one body's rotor or bivector. A placeholder is a pose of only 0 and ±1, which a tracker writes
when it has none.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.tracks import words
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track, Validity, are_placeholders


class ValidityPattern(NamedTuple):
    """A pattern for the words of a name, and the number or labels that mean "not tracked"."""

    name: str
    number: float | None
    labels: str = ""


PATTERNS = [
    ValidityPattern("covariance 0", -1),  # ROS
    ValidityPattern("confidence", -1),  # Aria
    ValidityPattern("residual", -1),  # Qualisys
    ValidityPattern("confidence|(?:is )?(?:tracked|tracking|valid|visible)|success", 0, "false no"),
    ValidityPattern("(?:is )?(?:occluded|lost|untracked)", 1, "true yes"),
    ValidityPattern(
        "state|status", None, "missing lost untracked nottracked nottracking notavailable invalid"
    ),
]
_NAMES = [re.compile(rf"(?:.* )?({entry.name})(?: .*)?") for entry in PATTERNS]
_ANY = re.compile("|".join(entry.name for entry in PATTERNS))
_OF_ANY_BODY = {"tracking", "track", "is", "pose", "orientation", "rotation"}
"""Words in a flag's name that do not say whose it is."""
_MOSTLY = 0.8
_JUMP = 10
"""How many typical steps a pose must leap to be no part of the motion."""


class _Body(NamedTuple):
    """The words in the names of a rotation's columns."""

    columns: list[set[str]]
    own: set[str]
    """The words that say whose it is, and not what: the l of `L_r11`, and not its r."""

    def fits(self, said: set[str]) -> bool:
        """Whether these words are in all its names, or are the whole of one.

        `said` has the words of a flag's name that say whose it is.
        """
        return said in self.columns or all(said <= column for column in self.columns)


def with_flags(preview: TablePreview, tracks: list[Track]) -> list[Track]:
    """Return the tracks, each with the flags that are named after its body."""
    taken = {slot for track in tracks for slot in track.columns}
    free = [slot for slot in range(len(preview.slots)) if slot not in taken and preview.has_names]
    found = [pair for slot in free for pair in _flags(preview, slot)]
    bodies = [_body(preview, track) for track in tracks] if found else []
    nameless = sorted({flag.slot for flag, said in found if not said})
    flags: list[list[Validity]] = [[] for _ in tracks]
    for flag, said in found:
        owners = _spoken_of(said, bodies) if said else _in_turn(flag, nameless, len(tracks))
        for index in owners:
            flags[index].append(flag)
    return [_flagged(preview, *pair) for pair in zip(tracks, flags, strict=True)]


def _body(preview: TablePreview, track: Track) -> _Body:
    """Return the words in the names of a track's rotation, and those that name its body."""
    first, *others = map(preview.parsed, track.rotation_slots)
    places = range(len(first.texts))
    varying = [
        i for i in places if any(o.texts[i : i + 1] != first.texts[i : i + 1] for o in others)
    ]
    component = range(varying[0], varying[-1] + 1) if varying else range(0)
    kind = words.kind_words(first, component) if varying else []
    own = {first.texts[i] for i in places if i not in (*varying, *kind)}
    return _Body([set(name.texts) for name in (first, *others)], own)


def _flags(preview: TablePreview, slot: int) -> Iterator[tuple[Validity, set[str]]]:
    """Yield each flag that a column may be, with the words of its name that say whose it is."""
    texts = preview.parsed(slot).texts
    name = " ".join(texts)
    if not _ANY.search(name):
        return
    for entry, pattern in zip(PATTERNS, _NAMES, strict=True):
        found = pattern.fullmatch(name)
        if not found:
            continue
        is_numeric = preview.sample(slot) is not None
        number = entry.number if is_numeric else None
        if number is not None or (entry.labels and not is_numeric):
            flag = Validity(slot, number, frozenset(entry.labels.split()))
            yield flag, set(texts) - set(found[1].split()) - _OF_ANY_BODY


def _spoken_of(said: set[str], bodies: list[_Body]) -> list[int]:
    """Return the indices of the bodies that a flag's words name.

    Failing any, those are the bodies of its kind, as for `quat_valid`.
    """
    fitting = [index for index, body in enumerate(bodies) if body.fits(said)]
    named = [index for index in fitting if said & bodies[index].own or not bodies[index].own]
    may_be_a_body = all(len(word) == 1 and word not in words.QUATERNION for word in said)
    return named if named or may_be_a_body else fitting


def _in_turn(flag: Validity, nameless: list[int], tracks: int) -> list[int]:
    """Return the index of the track, if any, for a flag that names no body.

    Such flags go with the only track or, if there is one for each, with the tracks in turn.
    `nameless` has the slots of all such flags from the left, and `tracks` is the number of tracks.
    The result is a list of one index, or empty.
    """
    if tracks == 1:
        return [0]
    return [nameless.index(flag.slot)] if len(nameless) == tracks else []


def _flagged(preview: TablePreview, track: Track, flags: list[Validity]) -> Track:
    """Return the track with its flags, which count as far as the first rows bear them out."""
    values = preview.samples(track.rotation_slots) if flags else None
    if values is None or track.layout.bivector:
        return track
    posed = ~are_placeholders(values) & np.isfinite(values).all(axis=0)
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(np.abs(values), prepend=np.nan)).sum(axis=0)
    for flag in flags:
        cells = preview.labels(flag.slot) if flag.number is None else preview.sample(flag.slot)
        raised = flag.raised(cells)
        if _is_no_motion(steps[raised & posed], steps[~raised & posed]):
            flag = flag._replace(whatever_the_pose=True)
        elif (raised & posed).any():
            warning = (
                f'"{preview.slots[flag.slot].name}" calls some rows not tracked that go on with '
                "the motion, so their poses were read"
            )
            track = track.warned(warning)
        track = replace(track, flags=(*track.flags, flag))
    return track


def _is_no_motion(flagged: Floats, others: Floats) -> bool:
    """Whether the steps into flagged rows are none, as a held pose's are, or are leaps.

    `flagged` has the size of the step into each flagged row, and `others` that into each other row.
    """
    flagged, others = flagged[np.isfinite(flagged)], others[np.isfinite(others)]
    if not len(flagged) or not len(others) or not (typical := np.median(others)):
        return False
    return bool(np.mean((flagged == 0) | (flagged > _JUMP * typical)) >= _MOSTLY)
