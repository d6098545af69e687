"""The part of a BVH file above its frames: the joints, their channels, and the clock."""

import re
from typing import NamedTuple

from rotortool.errors import RotortoolError
from rotortool.files.stream import MAX_COLUMNS, Joint
from rotortool.files.text.encoding import MAX_LINE, readable

MAX_DEPTH = 1000
"""Joints within one another. A hand's are 15 deep, and those of a rope or a tail a few hundred."""
_SHORTEST, _LONGEST = 1e-12, 1e12
"""The seconds that a frame can last. A single pose may say 0."""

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


class Hierarchy(NamedTuple):
    """What the lines above the frames say."""

    text: bytes
    joints: list[Joint]
    """All the joints, each after its parent. End sites are among them, with no name."""
    channels: list[Channels]
    frames: int
    frame_time: str
    """The seconds from one frame to the next, as they are written."""
    frames_at: slice
    frame_time_at: slice

    @property
    def column_names(self) -> list[str]:
        """A name for each channel, as in `Hips_Zrotation`."""
        return [f"{joint.name}_{channel}" for joint in self.channels for channel in joint.channels]

    def rewritten(self, frames: int, frame_time: str) -> bytes:
        """The same text with another clock."""
        count, time = self.frames_at, self.frame_time_at
        around = (
            self.text[: count.start],
            self.text[count.stop : time.start],
            self.text[time.stop :],
        )
        return b"%b%d%b%b%b" % (around[0], frames, around[1], frame_time.encode(), around[2])


def read_hierarchy(name: str, start: bytes, *, more: bool) -> Hierarchy:
    """Read the start of a file, up to its first frame. `more` says that the file goes on."""
    words = _Words(name, start, more)
    words.expect("HIERARCHY")
    joints, channels = _joints(words)
    words.expect("Frames", ":")
    frames, frames_at = int(words.take(_COUNT, "the number of frames")), words.last
    words.expect("Frame", "Time", ":")
    frame_time, frame_time_at = words.take(_NUMBER, "the seconds of a frame").decode(), words.last
    seconds = float(frame_time.replace(",", "."))
    if not _SHORTEST <= seconds <= _LONGEST and (frames > 1 or seconds):
        raise words.error(f"Frame Time is {frame_time}; it should be 1 over the frame rate")
    words.end_line()
    text = start[: words.last.stop]
    return Hierarchy(text, joints, channels, frames, frame_time, frames_at, frame_time_at)


def _joints(words: "_Words") -> tuple[list[Joint], list[Channels]]:
    """Read up to the word MOTION: all the joints, and the channels of those that have some."""
    joints: list[Joint] = []
    channels: list[Channels] = []
    inside: list[int] = []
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
            case "CHANNELS":
                own = _channels(words, MAX_COLUMNS - columns)
                channels.append(
                    Channels(joints[inside[-1]].name or "Site", own, columns, inside[-1])
                )
                columns += len(own)
            case _ if not columns:
                raise words.error("the hierarchy has no channels")
            case _:
                return joints, channels


def _number(word: bytes) -> float:
    """The value of an offset, or NaN for one such as `-1.#IND`, which some programs write."""
    try:
        return float(word.replace(b",", b"."))
    except ValueError:
        return float("nan")


def _channels(words: "_Words", room: int) -> tuple[str, ...]:
    count = int(words.take(_COUNT, "the number of channels"))
    if count > room:
        raise words.error(f"the hierarchy has more than {MAX_COLUMNS:,} channels")
    what = f"one of {count} channels, such as Xposition or Zrotation,"
    return tuple(words.take(_CHANNEL, what).decode().capitalize() for _ in range(count))


class _Words:
    """The words of a text, one after another. Keywords may have any case."""

    def __init__(self, name: str, text: bytes, more: bool) -> None:
        self._name, self._text, self._more = name, text, more
        self.last = slice(0, 0)

    def take(self, pattern: re.Pattern[bytes], what: str) -> bytes:
        word = self._next(what)
        if not pattern.fullmatch(word):
            raise self._unexpected(word, what)
        return word

    def one_of(self, *keywords: str) -> str:
        what = " or ".join(keywords)
        word = self._next(what)
        for keyword in keywords:
            if word.lower() == keyword.lower().encode():
                return keyword
        raise self._unexpected(word, what)

    def expect(self, *keywords: str) -> None:
        for keyword in keywords:
            self.one_of(keyword)

    def name(self) -> str:
        """The rest of the line, up to any brace: a name may hold spaces and colons."""
        found = _NAME.match(self._text, self.last.stop)
        assert found
        self.last = slice(*found.span(1))
        return readable(found[1]).strip()

    def end_line(self) -> None:
        if not (end := _LINE_END.match(self._text, self.last.stop)):
            raise self._unexpected(self._next("a new line"), "a new line")
        self.last = slice(*end.span())

    def error(self, problem: str) -> RotortoolError:
        line = 1 + len(_LINE_BREAK.findall(self._text, 0, self.last.start))
        return RotortoolError(f"{self._name}, line {line}: {problem}")

    def _next(self, what: str) -> bytes:
        found = _WORD.match(self._text, self.last.stop)
        if self._more and (not found or found.end() == len(self._text)):
            raise self.error(f"the hierarchy is longer than {MAX_LINE >> 20} MiB")
        if not found:
            raise self.error(f"the file is cut off where {what} should follow")
        self.last = slice(*found.span(1))
        return found[1]

    def _unexpected(self, word: bytes, what: str) -> RotortoolError:
        if self.last.stop == len(self._text):
            return self.error(f"the file is cut off where {what} should follow")
        return self.error(f'"{readable(word[:40])}" stands where {what} should')
