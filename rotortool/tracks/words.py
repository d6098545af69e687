"""Split column names into words, and list the words that the searches by name know.

The vocabulary is data: a new spelling is a new entry. A name has a component (the `x` of
`hand_pos_x`), words for its kind (`pos`), and words for its body (`hand`).
"""

import re
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import NamedTuple


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


QUATERNION = _set("q quat quaternion quaternions dq qr qd")
ROTATION = QUATERNION | _set("o rot rotation ori orient orientation att attitude")
DUAL = _set("d dual qd eps")
REAL = _set("r real qr")
ANY_MATRIX = _set("m mat matrix t")
MATRIX = ANY_MATRIX | _set("r rot rotation rotmat dcm")
ROTVEC = _set("r rv rvec rotvec helical axisangle")
TURNING = ROTATION | MATRIX | ROTVEC
POSITION = _set("p pos position t trans translation tvec loc location")
FILLER = _set("element component coord m mm cm meters metres rad deg xyzw wxyz")
"""Words that do not tell one body from another."""
NOT_A_POSE = _set(
    "cov covariance std stddev sd sigma var variance dot rate vel velocity acc accel err error"
)
"""Words for things that have a rotor's components and are not one, such as its uncertainty."""

INCREMENT = _set("inc increment reset")
"""Words for a rotation that is a step from one orientation to another."""
AIMS = _set("target desired goal ref cmd command setpoint home")
"""Words for where a body should be."""
FRAMES = _set("world global local map odom ned enu pose")
"""Words that say what a position is measured in, and not whose it is."""
ROTATION_VECTOR = _set("rotation vector")
"""Together, an axis times its angle; or, on Android, a quaternion that may lack its w."""
POSE = _set("pose poses tcp transform")
LENGTHS = _set("m mm cm km")
DEGREES = _set("deg degs degree degrees ° º")
RADIANS = _set("rad rads radian radians")
EULER = _set("euler eul rpy ypr intrinsic extrinsic")

AXES = {"x": "x", "y": "y", "z": "z", "w": "w", "scalar": "w"}
QUATERNION_AXES = {"i": "x", "j": "y", "k": "z"} | dict.fromkeys(("s", "r", "real", "0", "o"), "w")
"""Components that count as such only after a word for rotation, as in `Q0, Qx, Qy, Qz`."""
SCALARS = _set("cos real")
"""What is w beside an x, y and z with which it makes unit quaternions, as in Android's logs."""
COMPASS = {word: word[0] for word in _set("north east down up northing easting n e d u")}
GLOBE = {"lat": "lat", "latitude": "lat", "lon": "lon", "lng": "lon", "longitude": "lon"}

_KINDS = ROTATION | DUAL | REAL | MATRIX | ROTVEC | POSITION
_LONGEST_NAME = 500
"""A longer one is prose, and the work on its words would grow with their square."""
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_KEPT_IN_BRACKETS = re.compile(
    r"""\s*['"]?(?:[qdrtp]?[wxyz]|\d+(?:\s*,\s*\d)?|wxyz|xyzw)['"]?\s*""", re.I
)
_FUSED = re.compile(
    rf"({'|'.join(sorted(_KINDS))})([wxyz])|(q)([ijkrs])|([wxyz])(q|quat|rot|rotation|pos|position)|"
    r"(.{2,}?)(q|quat|quaternion|rot|rotation|orientation|pos|position)([wxyz])|"
    r"(time|timestamp)([mun]s|sec)"
)
_ENDS_IN_KIND = re.compile(r".+?(q|quat|quaternion|rot|rotation|orientation|pos|position)")


class Word(NamedTuple):
    """A word in lower case, and where it stands in its name."""

    text: str
    start: int
    stop: int


class Name(NamedTuple):
    """A column's name, taken apart."""

    text: str
    words: tuple[Word, ...]
    unit: str
    texts: tuple[str, ...]
    """The words alone."""
    guessed: bool = False
    """Whether a word was cut at a letter that may only look like an axis."""

    def without(self, dropped: set[int]) -> str:
        """Return the name as it was written, less the words at these indices and its unit."""
        indices = [i for i in range(len(self.words)) if i not in dropped]
        text = ""
        for previous, i in zip([None, *indices], indices, strict=False):
            if previous is not None:
                between = self.text[self.words[previous].stop : self.words[previous + 1].start]
                text += between if len(between) <= 2 else " "
            text += self.text[self.words[i].start : self.words[i].stop]
        return text


@lru_cache(maxsize=1 << 16)
def parse(text: str) -> Name:
    """Split a name at punctuation, changes of case and digits, and before a fused axis (`qw`)."""
    if len(text) > _LONGEST_NAME:
        return Name(text, (), "", ())
    visible, unit = text, ""
    for match in _BRACKETS.finditer(text):
        inside = match[1] or match[2] or ""
        trailing = match.start() and not text[match.end() :].strip()
        if trailing and not _KEPT_IN_BRACKETS.fullmatch(inside):
            visible, unit = text[: match.start()], inside.strip().lower()
    words = []
    for match in _WORD.finditer(visible):
        lower = match[0].lower()
        kind = lower in _KINDS and not (lower == "qr" and match.end() == len(visible))
        fused = len(lower) == len(match[0]) and not kind and _FUSED.fullmatch(lower)
        spans = [span for span in fused.regs[1:] if span[0] >= 0] if fused else [(0, len(match[0]))]
        words += [Word(lower[a:b], match.start() + a, match.start() + b) for a, b in spans]
    return Name(text, tuple(words), unit, tuple(word.text for word in words))


def cut_at(name: Name, axis: int) -> Name:
    """Return the name with the letter at the index `axis` as a word of its own."""
    words: list[Word] = []
    for word in name.words:
        cuts = {word.start, word.stop}
        if word.start <= axis < word.stop:
            cuts |= {axis, axis + 1}
            before = word.text[: axis - word.start]
            if before not in _KINDS and (kind := _ENDS_IN_KIND.fullmatch(before)):
                cuts.add(word.start + kind.start(1))
        words += [Word(name.text[a:b].lower(), a, b) for a, b in pairwise(sorted(cuts))]
    return Name(name.text, tuple(words), name.unit, tuple(w.text for w in words), guessed=True)


def kind_words(name: Name, component: range) -> list[int]:
    """Return the indices of the words that say what a component is a component of.

    They are the ones next to it or, failing those, the first one anywhere. A single letter counts
    only where it cannot be a body's: `R` is a rotation in `RX`, and the right hand in `hand_R_x`.
    `component` has the indices of the component's words. In `hand_pos_x` the result is that of
    `pos`.
    """
    others = [i for i, text in enumerate(name.texts) if i not in component and text not in FILLER]
    first, last = name.words[component.start], name.words[component[-1]]

    def is_kind(index: int) -> bool:
        word = name.words[index]
        fused = word.stop == first.start or word.start == last.stop
        free = word.text == "q" or (word.text in "pt" and index in (0, component.start - 1))
        return word.text in _KINDS and (len(word.text) > 1 or fused or free or others == [index])

    before = list(takewhile(is_kind, range(component.start - 1, -1, -1)))
    after = list(takewhile(is_kind, range(component.stop, len(name.words))))
    return before or after or list(filter(is_kind, others))[:1]
