"""The columns in which trackers say that a row has no pose. A new way to say it is a new row."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Flag, Track, are_placeholders


class Way(NamedTuple):
    """A pattern for the words of a name, and the number or labels that mean "not tracked"."""

    name: str
    number: float | None
    labels: str = ""


WAYS = [
    Way("covariance 0", -1),  # ROS
    Way("confidence", -1),  # Aria
    Way("residual", -1),  # Qualisys
    Way("confidence|(?:is )?(?:tracked|tracking|valid|visible)|success", 0, "false no"),
    Way("(?:is )?(?:occluded|lost|untracked)", 1, "true yes"),
    Way("state|status", None, "missing lost untracked nottracked nottracking notavailable invalid"),
]
_PATTERNS = [re.compile(rf"(?:.* )?({way.name})(?: .*)?") for way in WAYS]
_ANY = re.compile("|".join(way.name for way in WAYS))
_OF_ANY_BODY = {"tracking", "track", "is", "pose", "orientation", "rotation"}
"""Words in a flag's name that do not say whose it is."""
_MOSTLY = 0.8
_JUMP = 10
"""How many typical steps a pose must leap to be no part of the motion."""


def with_flags(sheet: Sheet, tracks: list[Track]) -> list[Track]:
    """The tracks, each with the flags that are named after its body."""
    taken = {slot for track in tracks for slot in track.columns}
    free = [slot for slot in range(len(sheet.slots)) if slot not in taken and sheet.has_names]
    found = [pair for slot in free for pair in _flags(sheet, slot)]
    bodies = _bodies(sheet, tracks) if found else [set() for _ in tracks]
    return [_flagged(sheet, t, _own(found, bodies, i)) for i, t in enumerate(tracks)]


def _bodies(sheet: Sheet, tracks: list[Track]) -> list[set[str]]:
    """The words that may speak of each track. The r of `L_r11` is not the body of `R_r11`."""
    columns = [Counter(sheet.parsed(track.rotation_slots[0]).texts) for track in tracks]
    in_all = reduce(and_, columns) if len(tracks) > 1 else Counter[str]()
    telling = [set(words - in_all) for words in columns]
    common = set(in_all).difference(*telling)
    return [words | common for words in telling]


def _flags(sheet: Sheet, slot: int) -> Iterator[tuple[Flag, set[str]]]:
    """What a column may say, and the words for its body."""
    texts = sheet.parsed(slot).texts
    name = " ".join(texts)
    for way, pattern in zip(WAYS, _PATTERNS, strict=True) if _ANY.search(name) else ():
        if found := pattern.fullmatch(name):
            numeric = sheet.sample(slot) is not None
            if way.number is not None if numeric else way.labels:
                flag = Flag(slot, way.number if numeric else None, frozenset(way.labels.split()))
                yield flag, set(texts) - set(found[1].split()) - _OF_ANY_BODY


def _own(found: list[tuple[Flag, set[str]]], bodies: list[set[str]], index: int) -> list[Flag]:
    """The flags of one track. Those that name no body go with the tracks in turn."""
    body = bodies[index]
    slots = sorted({flag.slot for flag, words in found if not words})
    nameless = slots if len(bodies) == 1 else slots[index : index + 1] * (len(slots) == len(bodies))
    return [flag for flag, words in found if (words <= body if words else flag.slot in nameless)]


def _flagged(sheet: Sheet, track: Track, flags: list[Flag]) -> Track:
    """The track with its flags, as far as the first rows bear them out."""
    values = sheet.samples(track.rotation_slots) if flags else None
    if values is None or track.layout.bivector:
        return track
    posed = ~are_placeholders(values) & np.isfinite(values).all(axis=0)
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(np.abs(values), prepend=np.nan)).sum(axis=0)
    for flag in flags:
        cells = sheet.labels(flag.slot) if flag.number is None else sheet.sample(flag.slot)
        raised = flag.raised(cells)
        if _is_no_motion(steps[raised & posed], steps[~raised & posed]):
            flag = flag._replace(whatever_the_pose=True)
        elif (raised & posed).any():
            warning = (
                f'"{sheet.slots[flag.slot].name}" calls some rows not tracked that go on with the '
                "motion, so their poses were read"
            )
            track = track.warned(warning)
        track = replace(track, flags=(*track.flags, flag))
    return track


def _is_no_motion(flagged: Floats, others: Floats) -> bool:
    """Whether the steps into flagged rows are none, as a held pose's are, or are leaps."""
    flagged, others = flagged[np.isfinite(flagged)], others[np.isfinite(others)]
    if not len(flagged) or not len(others) or not (typical := np.median(others)):
        return False
    return bool(np.mean((flagged == 0) | (flagged > _JUMP * typical)) >= _MOSTLY)
