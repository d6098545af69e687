"""Read a C3D file as a table: the time, each point's x, y and z, and each pose's matrix.

A point is a marker, or a model's output such as an angle or a force. A track is the columns of one
marker or pose, and a role is what one of them holds, such as `x` or `r11`.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files.base import (
    MAX_COLUMNS,
    Reader,
    ReadOptions,
    Source,
    StatedTrack,
    batch_rows,
    distinct,
)
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.c3d.frame_data import POSE_ROLES, read_points, read_poses
from rotortool.files.c3d.parameters import Malformed
from rotortool.files.c3d.structure import Structure
from rotortool.files.marker_columns import AXES, TIME, MarkerSet, column_name


class C3dReader(Reader):
    """A C3D input. Each marker and pose is a track, and a model's outputs are plain columns.

    `source` is the open input, and the `options` are not used.
    """

    format = "c3d"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        try:
            self.file = file = Structure(source)
        except Malformed as why:
            raise RotortoolError(f"{self.name}: the C3D file is damaged: {why}") from None
        if len(AXES) * file.points + len(POSE_ROLES) * file.poses > MAX_COLUMNS:
            raise RotortoolError(f"{self.name}: more than {MAX_COLUMNS:,} columns")
        self._name_columns()
        if not self.tracks:
            raise RotortoolError(f"{self.name}: this C3D file has no markers and no poses")
        if file.pose_data.size and not file.poses:
            self.warnings.append("its poses have another rate than its points, and are not read")
        self.rows = file.frames
        self.marker_set = MarkerSet(file.rate, file.unit, file.first_frame)
        self.preamble = self.marker_set.preamble
        self._batch_rows = batch_rows(
            max(file.data.size + file.pose_data.size, 8 * len(self.names))
        )
        self.head = self._batch(0)

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield a function for each batch of frames in order, which reads and decodes it."""
        yield lambda: self.head
        for first in range(self._batch_rows, self.file.frames, self._batch_rows):
            yield partial(self._batch, first)

    def progress(self, rows: int) -> float:
        """Return the share of all the frames, from 0 to 1, that so many `rows` are."""
        return rows / max(self.file.frames, 1)

    def _name_columns(self) -> None:
        """Name the columns after the file's labels, and state the tracks among them."""
        file, outputs = self.file, self.file.model_outputs()
        points, poses = file.labels("POINT", file.points), file.labels("ROTATION", file.poses)
        self.names, tracks = [TIME], []
        for index, name in enumerate(distinct(points + poses)):
            is_point = index < len(points)
            is_track = not (is_point and points[index] in outputs)
            unit = file.unit if is_track else ""
            columns = _columns(name, AXES if is_point else POSE_ROLES, unit)
            self.names += columns.values()
            if is_track:
                tracks.append(StatedTrack(name, "labels", columns))
        self.tracks = tracks

    def _batch(self, first: int) -> Batch:
        """Read the batch that starts at the frame with the index `first`. Times are in seconds."""
        file, count = self.file, min(self._batch_rows, self.file.frames - first)
        columns = [(file.first_frame - 1 + first + np.arange(count)) / file.rate]
        for read, part in ((read_points, file.data), (read_poses, file.pose_data)):
            values = read(file, file.records(part, first, count))
            by_column = values.transpose(1, 2, 0).reshape(np.prod(values.shape[1:]), count)
            columns += list(by_column.copy())
        data = pa.RecordBatch.from_arrays(list(map(arrow.wrap, columns)), self.names)
        return Batch(self, data, first)


def _columns(name: str, roles: Sequence[str], unit: str) -> dict[str, str]:
    """Return the name of the column for each role of a point or a pose. Positions get the unit."""
    return {role: column_name(name, role, unit if role in AXES else "") for role in roles}
