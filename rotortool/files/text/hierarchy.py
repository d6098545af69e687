"""Parse and rewrite the part of a BVH file above its frames: joints, channels and clock.

A channel is one number of a joint, such as `Zrotation`, and has a column in the frames. A word is a
token of the text, and a slice says where in the text one stands.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.files.base import MAX_COLUMNS, Joint
from rotortool.files.text.encoding import MAX_LINE, readable

MAX_DEPTH = 1000
"""How deep joints may be nested. A hand's are 15 deep, and a rope's or a tail's a few hundred."""
_SHORTEST, _LONGEST = 1e-12, 1e12
"""The range of seconds that a frame can last. A single pose may say 0."""
FIGURES = 15
"""The significant digits of a new number: all that survive a product and its inverse."""

_WORD = re.compile(rb"\s*+([{}:]|[^\s{}:]++)")
_NAME = re.compile(rb"[ \t]*+([^\r\n{]*+)")
_NUMBER = re.compile(rb"[-+]?(?:\d{1,40}[.,]?\d{0,60}|[.,]\d{1,60})(?:[eE][-+]?\d{1,3})?")
_COUNT = re.compile(rb"\d{1,18}")
_CHANNEL = re.compile(rb"[xyz](?:position|rotation|scale)", re.IGNORECASE)
_OFFSET = re.compile(rb"[-+.\d].*|nan|inf", re.IGNORECASE)
_LINE_END = re.compile(rb"[ \t]*+(?:\r*\n|\r|\Z)")
_LINE_BREAK = re.compile(rb"\r*\n|\r")


class Channels(NamedTuple):
    """The channels of a joint, in the order of their columns, spelled as in `Zrotation`."""

    name: str
    channels: tuple[str, ...]
    first_column: int
    joint: int
    """The index of the joint among those of the hierarchy."""


class Hierarchy(NamedTuple):
    """The lines above the frames: their text, what they say, and where in the text they say it."""

    text: bytes
    joints: list[Joint]
    """All the joints, each after its parent. End sites are among them, with no name."""
    channels: list[Channels]
    frames: int
    frame_time: str
    """The seconds from one frame to the next, as they are written."""
    frames_at: slice
    frame_time_at: slice
    offsets_at: dict[int, list[slice]]
    """By the index of a joint, where the three numbers of its OFFSET stand in the text."""
    channels_at: list[slice]
    """Where the label of each column stands."""

    @property
    def column_names(self) -> list[str]:
        """A name for each channel, as in `Hips_Zrotation`."""
        return [f"{joint.name}_{channel}" for joint in self.channels for channel in joint.channels]

    def rewritten(self, frames: int, frame_time: str) -> bytes:
        """Return the text with another count of frames and another frame time."""
        clock = [(self.frames_at, b"%d" % frames), (self.frame_time_at, frame_time.encode())]
        return self._edited(clock)

    def moved(self, axes: Sequence[Floats], scale: float, labels: Mapping[int, str]) -> "Hierarchy":
        """Return the hierarchy with each offset in other axes and scaled, and some new labels.

        `axes` has a signed permutation, (3, 3), for each joint. `labels` are those of channels, by
        their columns. Each offset becomes `scale * axes[joint] @ offset`.
        """
        edits = [(self.channels_at[column], label.encode()) for column, label in labels.items()]
        mark = b"," if "," in self.frame_time else b"."
        for joint, places in self.offsets_at.items():
            for row, column in zip(*np.nonzero(axes[joint]), strict=True):
                factor = axes[joint][row, column] * scale
                edits.append((places[row], _multiplied(self.text[places[column]], factor, mark)))
        return read_hierarchy("the new hierarchy", self._edited(edits), more=False)

    def _edited(self, edits: list[tuple[slice, bytes]]) -> bytes:
        """Return the text with new bytes in place of some slices, which must not overlap.

        `edits` has pairs of a slice and its new bytes, in any order.
        """
        pieces, done = [], 0
        for place, new in sorted(edits, key=lambda edit: edit[0].start):
            pieces += [self.text[done : place.start], new]
            done = place.stop
        return b"".join([*pieces, self.text[done:]])


def read_hierarchy(name: str, start: bytes, *, more: bool) -> Hierarchy:
    """Read the start of a file, up to its first frame. `more` says that the file goes on.

    `start` is the file's first bytes, and `name` is what errors call it.
    """
    words = _Words(name, start, more)
    words.expect("HIERARCHY")
    joints, channels, offsets_at = _joints(words)
    words.expect("Frames", ":")
    frames, frames_at = int(words.take(_COUNT, "the number of frames")), words.last
    words.expect("Frame", "Time", ":")
    frame_time, frame_time_at = words.take(_NUMBER, "the seconds of a frame").decode(), words.last
    seconds = float(frame_time.replace(",", "."))
    if not _SHORTEST <= seconds <= _LONGEST and (frames > 1 or seconds):
        raise words.error(f"Frame Time is {frame_time}; it should be 1 over the frame rate")
    words.end_line()
    text = start[: words.last.stop]
    places = frames_at, frame_time_at, offsets_at, words.places[_CHANNEL]
    return Hierarchy(text, joints, channels, frames, frame_time, *places)


def _joints(words: "_Words") -> tuple[list[Joint], list[Channels], dict[int, list[slice]]]:
    """Read up to the word MOTION: all the joints, their channels, and where their offsets stand.

    The last has, by the index of a joint, the slices of its three numbers.
    """
    offsets_at: dict[int, list[slice]] = {}
    joints: list[Joint] = []
    channels: list[Channels] = []
    inside: list[int] = []  # the joints whose braces are open, outermost first
    columns = 0
    while True:
        expected = ("OFFSET", "CHANNELS", "JOINT", "End", "}") if inside else ("ROOT", "MOTION")
        match keyword := words.one_of(*expected):
            case "ROOT" | "JOINT" | "End":
                name, parent = words.name(), inside[-1] if inside else None
                inside.append(len(joints))
                joints.append(Joint("" if keyword == "End" else name, parent, (0.0, 0.0, 0.0)))
                words.expect("{")
                if len(inside) > MAX_DEPTH + 1:  # and an End Site
                    raise words.error(f"the joints are more than {MAX_DEPTH:,} deep")
            case "}":
                inside.pop()
            case "OFFSET":
                x, y, z = (_number(words.take(_OFFSET, "a number of the OFFSET")) for _ in "xyz")
                joints[inside[-1]] = joints[inside[-1]]._replace(offset=(x, y, z))
                offsets_at[inside[-1]] = words.places[_OFFSET][-3:]
            case "CHANNELS":
                labels = _channels(words, MAX_COLUMNS - columns)
                name = joints[inside[-1]].name or "Site"
                channels.append(Channels(name, labels, columns, inside[-1]))
                columns += len(labels)
            case _ if not columns:
                raise words.error("the hierarchy has no channels")
            case _:
                return joints, channels, offsets_at


def _number(word: bytes) -> float:
    """Return the value of an offset, or NaN for one such as `-1.#IND`, as some programs write."""
    try:
        return float(word.replace(b",", b"."))
    except ValueError:
        return float("nan")


def _multiplied(word: bytes, factor: float, decimal_mark: bytes) -> bytes:
    """Return an offset's text times a factor. It keeps its digits if only its sign changes.

    A new number has a decimal comma if `word` has one, and otherwise `decimal_mark`.
    """
    value = _number(word)
    if factor == 1 or value == 0 or not np.isfinite(value):
        return word
    if factor == -1:
        return word[1:] if word.startswith(b"-") else b"-" + word.removeprefix(b"+")
    text = np.format_float_positional(value * factor, FIGURES, fractional=False, trim="0")
    return text.encode().replace(b".", b"," if b"," in word else decimal_mark)


def _channels(words: "_Words", room: int) -> tuple[str, ...]:
    """Read a count of channels, which may be at most `room`, and return their labels."""
    count = int(words.take(_COUNT, "the number of channels"))
    if count > room:
        raise words.error(f"the hierarchy has more than {MAX_COLUMNS:,} channels")
    what = f"one of {count} channels, such as Xposition or Zrotation,"
    return tuple(words.take(_CHANNEL, what).decode().capitalize() for _ in range(count))


class _Words:
    """A tokenizer, which gives the words of a text one after another. Keywords have any case.

    `name` is what errors call the file, and `more` says that the file goes on beyond `text`.
    """

    def __init__(self, name: str, text: bytes, more: bool) -> None:
        self._name, self._text, self._more = name, text, more
        self.last = slice(0, 0)
        """Where the word that was read last stands."""
        self.places = defaultdict[re.Pattern[bytes], list[slice]](list)
        """Where the words stand that were taken by each pattern."""

    def take(self, pattern: re.Pattern[bytes], what: str) -> bytes:
        """Read a word that must match a pattern. `what` describes it in an error."""
        word = self._next(what)
        if not pattern.fullmatch(word):
            raise self._unexpected(word, what)
        self.places[pattern].append(self.last)
        return word

    def one_of(self, *keywords: str) -> str:
        """Read a word that must be one of the keywords, and return that keyword."""
        what = " or ".join(keywords)
        word = self._next(what)
        for keyword in keywords:
            if word.lower() == keyword.lower().encode():
                return keyword
        raise self._unexpected(word, what)

    def expect(self, *keywords: str) -> None:
        """Read these keywords, in order."""
        for keyword in keywords:
            self.one_of(keyword)

    def name(self) -> str:
        """Read the rest of the line, up to any brace: a name may hold spaces and colons."""
        found = _NAME.match(self._text, self.last.stop)
        assert found
        self.last = slice(*found.span(1))
        return readable(found[1]).strip()

    def end_line(self) -> None:
        """Read the line end that must follow."""
        if not (end := _LINE_END.match(self._text, self.last.stop)):
            raise self._unexpected(self._next("a new line"), "a new line")
        self.last = slice(*end.span())

    def error(self, problem: str) -> RotortoolError:
        """Return an error that names the line of the last word."""
        line = 1 + len(_LINE_BREAK.findall(self._text, 0, self.last.start))
        return RotortoolError(f"{self._name}, line {line}: {problem}")

    def _next(self, what: str) -> bytes:
        """Read the next word, or raise if there is none. `what` describes it in the error."""
        found = _WORD.match(self._text, self.last.stop)
        if self._more and (not found or found.end() == len(self._text)):
            raise self.error(f"the hierarchy is longer than {MAX_LINE >> 20} MiB")
        if not found:
            raise self.error(f"the file is cut off where {what} should follow")
        self.last = slice(*found.span(1))
        return found[1]

    def _unexpected(self, word: bytes, what: str) -> RotortoolError:
        """Return the error for a `word` that stands where `what` should, or that is cut off."""
        if self.last.stop == len(self._text):
            return self.error(f"the file is cut off where {what} should follow")
        return self.error(f'"{readable(word[:40])}" stands where {what} should')
