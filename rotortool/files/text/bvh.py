"""Read and write BVH: a skeleton's hierarchy above a table of spaces, with a row for each frame.

A channel is one number of a joint, such as `Zrotation`, and has a column. A track is the columns of
one joint's rotation or pose, and a role is what one of them holds, such as the first angle `a1`. A
batch is a few megabytes of rows, and a block a few megabytes of the file's bytes.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from rotortool.errors import RotortoolError, counted
from rotortool.files.base import Joint, Plan, ReadOptions, StatedTrack, decoded, distinct
from rotortool.files.batch import BAD_LINE_ADVICE, LazyBatch
from rotortool.files.text.bad_lines import CUT_OFF, BadLineLog
from rotortool.files.text.dialect import SPACES, Dialect, find_decimal
from rotortool.files.text.encoding import readable
from rotortool.files.text.header import Header
from rotortool.files.text.hierarchy import FIGURES, Channels, Hierarchy, read_hierarchy
from rotortool.files.text.reader import SAMPLE_BYTES, TextReader
from rotortool.files.text.writer import TextWriter

_MISCOUNT = 1
"""Some programs count one frame too many. A file that lacks more has been cut off."""
_LINE_END = re.compile(rb"\r*\n|\r")


class BvhReader(TextReader):
    """The reader of a BVH file. Each joint that has three rotation channels is a track."""

    format = "bvh"
    is_skeleton = needs_header = True

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield the batches, and count the frames as they go by: a frame's index is its time."""
        frames = 0
        line = self.hierarchy.text.count(self.dialect.line_break)
        for read in super().lazy_batches():
            batch = read()
            batch.first_row = frames
            frames += len(batch)
            assert batch.lines is not None
            line = int(batch.lines.max(initial=line))
            yield decoded(batch)
        self._check_count(frames, line)

    def wrong_width(self, found: int) -> str:
        """Say, for an error, what is wrong with a line of `found` numbers."""
        channels = counted(self.header.width, "channel")
        return f"{counted(found, 'number')}, where the hierarchy has {channels}"

    def _read_head(
        self, start: bytes, following: bytes, encoding: str | None, options: ReadOptions
    ) -> None:
        """Settle the columns, tracks and dialect from the hierarchy, and put back the frames.

        `start` and `following` are the first two blocks; the second is empty in a short file.
        `encoding` is the one that they were recoded from, if any. `options` has the user's decimal
        mark and policy on bad lines.
        """
        self.hierarchy = hierarchy = read_hierarchy(self.name, start, more=bool(following))
        self.frame_time = Fraction(hierarchy.frame_time.replace(",", "."))
        names = distinct(hierarchy.column_names)
        self.header, self.preamble_lines = Header(1, len(names), names), [hierarchy.text]
        self.tracks = list(filter(None, (_track(joint, names) for joint in hierarchy.channels)))
        tracked = {name for track in self.tracks for name in track.columns.values()}
        self.joints = _with_loose_channels(hierarchy, [name not in tracked for name in names])
        frames = start[len(hierarchy.text) :]
        ends = _LINE_END.search(frames) or _LINE_END.search(start)
        rows = [line.split() for line in readable(frames[:SAMPLE_BYTES]).splitlines()[:2]]
        decimal = options.decimal or find_decimal(rows)
        self.dialect = Dialect(SPACES, decimal, ends[0].decode() if ends else "\n", encoding)
        self.bad_line_log = BadLineLog(options.on_bad_line, [], [["0"] * len(names)], SPACES)
        self._unread(frames, following)

    def _check_count(self, frames: int, line: int) -> None:
        """Compare the frames that were read, up to `line`, with the count in the header.

        `line` is the number of the last row's line. Under `--on-bad-line error` a file that is cut
        off raises. Any other difference gives a warning.
        """
        stated, strict = self.hierarchy.frames, self.bad_line_log.policy == "error"
        if strict and self.bad_line_log.has_met(CUT_OFF):
            problem = "the last frame is cut off"
            raise RotortoolError(f"{self.name}, line {line + 1}: {problem}; {BAD_LINE_ADVICE}")
        if strict and frames < stated - _MISCOUNT:
            raise RotortoolError(
                f"{self.name}, line {line}: the file ends after {frames:,} frames, and Frames: "
                f"says {stated:,}. If it was cut off, --on-bad-line drop takes those that are left"
            )
        if frames != stated:
            self.warnings.append(f"Frames: says {stated:,}, and there are {frames:,}")


class BvhWriter(TextWriter):
    """The writer of a BVH file. It keeps the input's hierarchy, and updates its count and time.

    `stream` is the output file. `plan` says how the output relates to the input, whose reader is
    `plan.origin`. New rows with no one rate are refused.
    """

    format = "bvh"
    _keeps_spaces = True

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        assert isinstance(plan.origin, BvhReader)
        self._hierarchy = plan.origin.hierarchy
        if not (plan.same_rows or plan.rate):
            raise RotortoolError(
                f"{plan.name}: BVH has one Frame Time, and the new times are not even. "
                "Use --rate or --steps, or name the output .csv or .parquet"
            )
        recounted = bool(plan.rate) or plan.keep_header or plan.origin.drops_lines
        super().__init__(stream, replace(plan, keep_header=recounted))

    def _waits_for_rows(self) -> bool:
        """Return True: the header counts the frames, so an updated one is written last."""
        return True

    def _true_header(self, rows: int) -> bytes:
        """Return the input's hierarchy with `rows` frames, and the frame time of any new rate."""
        seconds = self._hierarchy.frame_time
        if self.plan.rate:
            seconds = np.format_float_positional(
                1 / self.plan.rate, FIGURES, fractional=False, trim="0"
            )
            seconds = seconds.replace(".", "," if "," in self._hierarchy.frame_time else ".")
        return self._hierarchy.rewritten(rows, seconds)


def _with_loose_channels(hierarchy: Hierarchy, is_loose: list[bool]) -> list[Joint]:
    """Return the joints, each with its channels that are in no track. `is_loose` is by column."""
    joints = list(hierarchy.joints)
    for owner in hierarchy.channels:
        columns = enumerate(owner.channels, owner.first_column)
        loose = tuple((label, column) for column, label in columns if is_loose[column])
        joints[owner.joint] = joints[owner.joint]._replace(loose_channels=loose)
    return joints


def _track(joint: Channels, names: list[str]) -> StatedTrack | None:
    """Return a joint's track, or None unless its rotation channels are an Euler sequence.

    `names` has those of all the file's columns. The track has a position if the joint has all three
    channels for one.
    """
    columns = list(zip(joint.channels, names[joint.first_column :], strict=False))
    rotations = [(channel[0], name) for channel, name in columns if channel.endswith("rotation")]
    positions = [(channel[0], name) for channel, name in columns if channel.endswith("position")]
    sequence = "".join(axis for axis, _ in rotations)
    if len(sequence) != 3 or sequence[1] in sequence[::2]:
        return None
    roles = {f"a{place}": name for place, (_, name) in enumerate(rotations, 1)}
    if sorted(axis for axis, _ in positions) == list("XYZ"):
        roles |= {axis.lower(): name for axis, name in positions}
    convention = {"euler": sequence, "angle_unit": "deg"}
    return StatedTrack(joint.name, "hierarchy", roles, convention=convention, joint=joint.joint)
