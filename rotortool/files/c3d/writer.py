"""Write a C3D file as a copy of the one that was read, with the points that changed patched in.

The frames lie in up to two parts of the file: one for the points and analog samples, and one for
the poses. A block is 512 bytes. The plan says how the output relates to the input, and a revision
is a batch of rows with the changes to them.
"""

import shutil
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError, counted
from rotortool.files import cells
from rotortool.files.base import Plan, Writer
from rotortool.files.c3d import frame_data
from rotortool.files.c3d.processors import Bytes
from rotortool.files.c3d.reader import C3dReader
from rotortool.files.c3d.retiming import FrameTiming, patches
from rotortool.files.c3d.structure import BLOCK, FrameSection
from rotortool.files.revision import Revision
from rotortool.files.spill import temporary_file

_COPIED_AT_ONCE = 1 << 20
_ON_A_FRAME = 1e-3
"""A time that is within this share of a step of a frame is that frame's."""
_AS_A_TABLE = "Name it .csv or .parquet"
_ELSEWHERE = "Name the output .csv, .parquet or, for markers alone, .trc"


class Patched(NamedTuple):
    """The bytes of some frames with their new numbers in them, ready to be written."""

    times: Floats
    """(frames,): the time of each, in steps of the output's rate."""
    data: Bytes
    poses: Bytes
    unfit: int
    """How many of their new points were too large for the file's integers or floats."""
    has_moved: bool
    """Whether some of their points were moved into another frame of reference."""


class C3dWriter(Writer):
    """A C3D output, which needs a C3D input.

    Frames at the input's rate keep their analog samples, so another rate needs a file with none.
    The header counts the frames, and so they wait in temporary files until all have come. `stream`
    takes the bytes, all of them in `finish`.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        if not isinstance(plan.origin, C3dReader):
            raise self._error("only a C3D input can be written as C3D", _AS_A_TABLE)
        self._names, self._file = plan.origin.names, plan.origin.file
        file, rate = self._file, plan.rate or self._file.rate
        self._rate = file.rate if np.float32(rate) == np.float32(file.rate) else rate
        self._resamples = self._rate != file.rate
        if self._resamples and file.analog_words:
            raise self._error("new times would break the analog data, which is stored by frame")
        if self._resamples and file.pose_data.size and not file.poses:
            raise self._error("new times would break the poses, which have a rate of their own")
        self._waiting = temporary_file(), temporary_file()
        """The output's frames so far: those of the points, and those of the poses."""
        self._start: float | None = None
        """The time of the first frame, in steps of the output's rate."""
        self._rows = self._unfit = 0
        self._has_moved = False

    def prepare(self, revision: Revision) -> Patched:
        """Return the bytes of a revision's frames, with the new points and poses patched in.

        Raises an error if C3D cannot hold the columns, the times or a point. If the command mends,
        a point that is too large becomes a gap instead.
        """
        file, data = self._file, revision.applied().data
        if data.schema.names != self._names:
            raise self._error(
                "C3D holds its input's points, and this output has other columns or units",
                _AS_A_TABLE if self.plan.adds_columns else _ELSEWHERE,
            )
        times, *columns = map(cells.to_floats, data.columns)
        if self.plan.same_rows and not np.array_equal(times, revision.batch.floats(0)):
            raise self._error("C3D has no place for a time offset")
        table = np.stack(columns, axis=1)
        split = 3 * file.points
        new = table[:, :split].reshape(len(times), file.points, 3)
        new_poses = table[:, split:].reshape(len(times), file.poses, len(frame_data.POSE_ROLES))
        frames, poses = (self._frames(part, times) for part in (file.data, file.pose_data))
        old, old_poses = frame_data.read_points(file, frames), frame_data.read_poses(file, poses)
        if self._resamples:  # no number of the blank frames may stay
            old[:] = old_poses[:] = np.inf
        changed = frame_data.changes(old, new)
        unfit = frame_data.too_large(file, new) & changed
        has_moved = self.plan.moves_far and changed.any()
        if unfit.any() and not self.plan.mends:
            raise self._error("a point no longer fits in the file's 16 or 32 bits")
        new[unfit] = np.nan
        frame_data.patch_points(file, frames, old, new, mends=self.plan.mends)
        frame_data.patch_poses(file, poses, old_poses, new_poses)
        return Patched(times * self._rate, frames, poses, int(unfit.sum()), bool(has_moved))

    def write(self, encoded: Patched) -> None:
        """Put the next frames in the temporary files. Raise unless they go on at an even rate."""
        if not len(encoded.times):
            return
        self._start = encoded.times[0] if self._start is None else self._start
        expected = self._start + self._rows + np.arange(len(encoded.times))
        if not np.allclose(encoded.times, expected, rtol=0, atol=_ON_A_FRAME):
            raise self._uneven()
        self._rows += len(expected)
        self._unfit += encoded.unfit
        self._has_moved |= encoded.has_moved
        for waiting, frames in zip(self._waiting, (encoded.data, encoded.poses), strict=True):
            waiting.write(frames.tobytes())

    def finish(self) -> None:
        """Write the whole file, and warn of shifted times, lost points and what did not move."""
        file, start = self._file, self._start
        first = file.first_frame if start is None else round(start) + 1
        timing = FrameTiming(first, self._rows, self._rate)
        if start is not None and abs(start - round(start)) > _ON_A_FRAME:
            shift = (round(start) - start) / self._rate
            self.warnings.append(f"C3D starts on a whole frame, so the times move by {shift:.3g} s")
        if self._unfit:
            lost = counted(self._unfit, "filled point")
            self.warnings.append(f"the file's integers cannot hold {lost}, which stay missing")
        has_plates = file.parameters.number("FORCE_PLATFORM:USED")
        if self._has_moved and (has_plates or file.model_outputs()):
            self.warnings.append("force plates and a model's outputs stay in the old frame")
        self._assemble(timing)

    def close(self) -> None:
        """Remove the temporary files."""
        for waiting in self._waiting:
            waiting.close()

    def _frames(self, part: FrameSection, times: Floats) -> Bytes:
        """Return the input's bytes for the frames at these seconds, or blank ones at a new rate.

        The array is (frames, part.size), for one `part` of the file. At the input's rate, it raises
        an error unless the `times` are those of consecutive frames of the input.
        """
        file = self._file
        if self._resamples or not len(times):
            return np.zeros((len(times), part.size), np.uint8)
        numbers = times * file.rate - (file.first_frame - 1)
        first = round(numbers[0])
        on_frames = np.allclose(numbers, first + np.arange(len(times)), rtol=0, atol=_ON_A_FRAME)
        if not (on_frames and 0 <= first <= file.frames - len(times)):
            raise self._uneven()
        return file.records(part, first, len(times)).copy()

    def _assemble(self, timing: FrameTiming) -> None:
        """Write the input with the new frames in place of its own. Other parts keep their block.

        `timing` is the output's first frame, number of frames and rate, which go into the header
        and the parameters. If the number of frames changes, only what precedes the frames is
        copied.
        """
        file = self._file
        both = zip((file.data, file.pose_data), self._waiting, strict=True)
        parts = sorted((pair for pair in both if pair[0].size), key=lambda pair: pair[0])
        if timing == (file.first_frame, file.frames, file.rate):
            edits, same_length = {}, True
        else:
            try:
                edits, same_length = patches(file, timing), timing.frames == file.frames
            except ValueError as why:
                raise self._error(str(why)) from None
        place = 0  # in the input, after the frames that were written last
        for part, waiting in parts:
            if same_length or not place:
                self.stream.writelines(self._copied(place, part.start, edits))
            waiting.seek(0)
            shutil.copyfileobj(waiting, self.stream, _COPIED_AT_ONCE)
            place = part.start + file.frames * part.size
            if not same_length:
                self.stream.write(bytes(-timing.frames * part.size % BLOCK))
        if same_length:
            self.stream.writelines(self._copied(place, file.size, edits))
        elif file.size - place >= 2 * BLOCK:
            self.warnings.append(f"the {file.size - place:,} bytes after the frames are left out")

    def _copied(self, start: int, stop: int, edits: dict[int, bytes]) -> Iterator[bytes]:
        """Yield the input's bytes from `start` to `stop`, with `edits` put in at their places."""
        within = sorted((place, new) for place, new in edits.items() if start <= place < stop)
        for place, new in [*within, (stop, b"")]:
            for first in range(start, place, _COPIED_AT_ONCE):
                yield self._file.read(first, min(_COPIED_AT_ONCE, place - first))
            yield new
            start = place + len(new)

    def _uneven(self) -> RotortoolError:
        analog = ", and would break the analog data" if self._file.analog_words else ""
        return self._error(f"C3D has one rate, and these times are not even{analog}", _AS_A_TABLE)

    def _error(self, problem: str, advice: str = _ELSEWHERE) -> RotortoolError:
        """Return an error that names the output, and gives the `problem` and then the `advice`."""
        return RotortoolError(f"{self.plan.name}: {problem}. {advice}")
