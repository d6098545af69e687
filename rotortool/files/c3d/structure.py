"""Where the frames of a C3D file lie and what they hold, by its header and its parameters.

A block is 512 bytes. A parameter is named after its group, as in "POINT:RATE". A point is a marker
or a model's output, and a pose is a 4 × 4 matrix of the group ROTATION.
"""

import threading
from typing import NamedTuple

import numpy as np

from rotortool.files.base import Source
from rotortool.files.c3d.parameters import Malformed, Parameters
from rotortool.files.c3d.processors import PROCESSORS, Bytes

BLOCK = 512
KEY = 0x50
"""The second byte of every C3D file."""
MOST_IN_A_WORD = 0xFFFF
POSE_FLOATS = 17
"""A pose of the ROTATION block: a 4 × 4 matrix by columns, and a number that is < 0 in a gap."""

# Where the header has its fields, in bytes.
POINTS, ANALOG, FIRST_FRAME, LAST_FRAME, SCALE, DATA_START, RATE = 2, 4, 6, 8, 12, 16, 20

_PARAMETER_BYTES = 1 << 20
"""So much is read for the parameters, since some programs write more blocks than they count."""
_NO_MARKERS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")
"""The lists of the group POINT that name the outputs of a model."""


class FrameSection(NamedTuple):
    """A part of the file, from the byte `start`, with a record of `size` bytes for each frame."""

    start: int
    size: int


class Structure:
    """The layout of a C3D file: all that is known before its frames are read. Raises `Malformed`.

    Nothing that the header claims is believed until the file is found to be long enough for it.
    `source` is the open input, which must be able to seek.
    """

    def __init__(self, source: Source) -> None:
        self._stream, self._lock = source.stream, threading.Lock()
        self.size = source.stream.seek(0, 2)
        self._header = np.frombuffer(self.read(0, BLOCK), np.uint8)
        if len(self._header) < BLOCK or self._header[1] != KEY or self._header[0] < 2:
            raise Malformed("it does not start with a C3D header")
        start = (int(self._header[0]) - 1) * BLOCK
        section = self.read(start, _PARAMETER_BYTES)
        if len(section) < 4 or section[3] not in PROCESSORS:
            raise Malformed(f"its header points to parameters at byte {start:,}; none are there")
        self.processor = PROCESSORS[section[3]]
        data_start = (self._word(DATA_START) - 1) * BLOCK
        section = section[: data_start - start] if data_start > start else section
        self.parameters = Parameters(section, start, self.processor)
        self.points, self.analog_words = self._word(POINTS), self._word(ANALOG)
        self.rate, self.scale = self._rate(), self._scale()
        """A negative scale says that the points are floats, which are not scaled."""
        self.word = 4 if self.scale < 0 else 2
        """The bytes of each number of a point, and of each analog sample."""
        self.first_frame, self.frames = self._frames()
        self.data = FrameSection(data_start, (4 * self.points + self.analog_words) * self.word)
        self.poses, self.pose_data = self._poses()
        self._check(start)

    @property
    def unit(self) -> str:
        """The unit of the markers, or "" if the file does not say."""
        return "".join(self.parameters.texts("POINT:UNITS")[:1])

    def labels(self, group: str, count: int) -> list[str]:
        """Name each point or pose of a `group`. A file may have too many labels, or too few.

        `group` is "POINT" or "ROTATION". The result has `count` names, with one such as `point_3`
        where a label is missing.
        """
        given = self.parameters.texts(f"{group}:LABELS") + [""] * count
        return [given[i] or f"{group.lower()}_{i + 1}" for i in range(count)]

    def model_outputs(self) -> set[str]:
        """The labels of the points that are angles, forces and the like."""
        return {label for kind in _NO_MARKERS for label in self.parameters.texts(f"POINT:{kind}")}

    def read(self, start: int, size: int) -> bytes:
        """Read `size` bytes from the offset `start`, or fewer at the end, on any thread."""
        with self._lock:
            self._stream.seek(start)
            return self._stream.read(size)

    def records(self, part: FrameSection, first: int, count: int) -> Bytes:
        """Read `count` frames of a part, from the index `first`, as an array (count, part.size)."""
        data = self.read(part.start + first * part.size, count * part.size)
        return np.frombuffer(data, np.uint8).reshape(count, part.size)

    def _word(self, place: int) -> int:
        """Return the unsigned 16-bit number at a place in the header."""
        return int(self.processor.integers(self._header[place : place + 2])[0]) & MOST_IN_A_WORD

    def _float(self, place: int) -> float:
        """Return the 32-bit float at a place in the header."""
        return float(self.processor.floats(self._header[place : place + 4])[0])

    def _rate(self) -> float:
        """Return the rate in hertz, from POINT:RATE or else the header. Refuse an absurd one."""
        rate = self.parameters.number("POINT:RATE") or self._float(RATE)
        if not 1e-6 < rate < 1e9:
            raise Malformed(f"its rate is {rate:g} frames a second")
        return float(str(np.float32(rate)))  # 59.94, and not 59.939998627

    def _scale(self) -> float:
        """Return the factor from a point's integers to the file's unit, or a negative for floats.

        It comes from POINT:SCALE, or else from the header. Raises `Malformed` if their signs
        differ, or if there are points and it is zero or not finite.
        """
        in_header = self._float(SCALE)
        scale = self.parameters.number("POINT:SCALE") or in_header
        if scale * in_header < 0:
            raise Malformed("its header and POINT:SCALE disagree on whether it holds floats")
        if self.points and not 0 < abs(scale) < np.inf:
            raise Malformed(f"the scale of its points is {scale:g}")
        return scale

    def _frames(self) -> tuple[int, int]:
        """Return the number of the first frame, and how many there are.

        The header cannot count beyond 65,535, so a longer file says so in its parameters.
        """
        first, last = self._word(FIRST_FRAME), self._word(LAST_FRAME)
        fields = [self.parameters.numbers(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END")]
        if all(len(words) == 2 and words.dtype == np.uint16 for words in fields):
            start, end = (int(low) + (int(high) << 16) for low, high in fields)
            if end > MOST_IN_A_WORD and last in (MOST_IN_A_WORD, end & MOST_IN_A_WORD):
                return start, end - start + 1
        for name in ("POINT:LONG_FRAMES", "POINT:FRAMES"):
            end = first - 1 + int(self.parameters.number(name) or 0)
            if end > MOST_IN_A_WORD and last in (MOST_IN_A_WORD, end & MOST_IN_A_WORD):
                return first, end - first + 1
        return first, last - first + 1

    def _poses(self) -> tuple[int, FrameSection]:
        """Return how many poses a frame has (0 if they have another rate), and where they lie."""
        count, block, ratio = (
            int(self.parameters.number(f"ROTATION:{name}") or 0)
            for name in ("USED", "DATA_START", "RATIO")
        )
        ratio = ratio or round((self.parameters.number("ROTATION:RATE") or 0) / self.rate)
        if count <= 0 or ratio <= 0:
            return 0, FrameSection(self.size, 0)
        section = FrameSection((block - 1) * BLOCK, count * ratio * POSE_FLOATS * 4)
        return (count if ratio == 1 else 0), section

    def _check(self, parameters_start: int) -> None:
        """Raise `Malformed` unless the counts agree, and the frames have room of their own.

        `parameters_start` is the offset in bytes of the parameters, which the frames must not
        overlap.
        """
        used = self.parameters.number("POINT:USED")
        if used not in (None, self.points):
            raise Malformed(f"its header counts {self.points:,} points, and POINT:USED {used:,.0f}")
        if self.frames < 0:
            raise Malformed("its last frame comes before its first")
        taken = [range(BLOCK), range(parameters_start, parameters_start + BLOCK)]
        for part in (part for part in (self.data, self.pose_data) if part.size):
            span = range(part.start, part.start + self.frames * part.size)
            if span.start < 0 or any(
                span.start < other.stop and other.start < span.stop for other in taken
            ):
                raise Malformed("its header puts the frames where other parts of the file are")
            if span.stop > self.size:
                there = max(self.size - part.start, 0) // part.size
                raise Malformed(f"it ends after {there:,} of its {self.frames:,} frames")
            taken.append(span)
