"""The output of `rigid`: the clock of a take, and the pose of each body that its markers make.

The take is held whole, as one part, since a body's shape comes from all its rows. A cloud is the
paths of all the markers, and a cluster is some markers that keep their distances. A marker is a
track with a position and no rotation, and its label is its name. A batch is some consecutive rows,
and a task is the work on one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats
from rotortool.clocks.time_search import OWN_COLUMN
from rotortool.files import arrow, cells
from rotortool.files.base import Plan, distinct
from rotortool.files.revision import Revision
from rotortool.motion.markers import rigid_bodies
from rotortool.motion.markers.geometry import seen
from rotortool.options import Writing
from rotortool.report.report import Report
from rotortool.takes.frame_batch import BatchResult, Task
from rotortool.takes.holding import HeldRows
from rotortool.takes.markers.cloud import Cloud, markers_of
from rotortool.takes.part import HeldBatch, HeldPart
from rotortool.takes.report_builder import ReportBuilder
from rotortool.takes.take import Step, Take
from rotortool.tracks.track import Track

ROLES = ("qw", "qx", "qy", "qz", "x", "y", "z", "residual")


class RigidBodies:
    """The fit of rigid bodies to the markers of one take.

    `wanted` has the labels of each body's markers, by its name. If it is empty, bodies are sought.
    """

    def __init__(self, take: Take, wanted: Mapping[str, Sequence[str]]) -> None:
        self._take, self._table, self._markers = take, take.table, markers_of(take.table)
        if not self._markers:
            raise self._table.preview.error("rigid needs markers; in a table, --markers finds them")
        if self._table.has_groups:
            raise self._table.preview.error("rigid needs each marker in columns of its own")
        self._members = {name: self._found(name, labels) for name, labels in wanted.items()}
        self._columns: dict[str, Floats] = {}

    def new_take(self) -> Take:
        """Return the take whose rows are the poses."""
        take = self._take
        plan = Plan(take.output.name, take.reader, same_columns=False, adds_columns=True)
        builder = ReportBuilder(self._table, conclude=self._conclude)
        return replace(take, step=Step(self._table, self._tasks(), builder, plan))

    def _found(self, body: str, labels: Sequence[str]) -> list[int]:
        """Find the index of each label among the markers. `LASI` also finds `Ann:LASI`.

        `body` is the name that an error gives, if a label is unknown, ambiguous or repeated.
        """
        names, members = [track.name for track in self._markers], []
        for label in labels:
            exact = [i for i, name in enumerate(names) if name == label]
            alike = [i for i, name in enumerate(names) if _bare(name) == label.casefold()]
            if len(found := exact or alike) != 1:
                problem = "several markers are" if found else "no marker is"
                listed = ", ".join(names[i] for i in found or range(len(names)))
                raise self._error(body, f'{problem} called "{label}" (there are: {listed})')
            members += found
        if len(set(members)) < len(members):
            raise self._error(body, "it names a marker twice")
        return members

    def _tasks(self) -> Iterator[Task]:
        """Read the whole take, fit the bodies, and yield the work that writes each batch."""
        held = HeldRows(self._take)
        for _ in held.read(len):
            pass
        part = held.rest()
        with np.errstate(all="ignore"):
            self._fit(Cloud.of(part, 0))
        yield from (partial(self._result, part, batch) for batch in part.batches)

    def _fit(self, cloud: Cloud) -> None:
        """Fit each body in each row, and keep its columns for the output."""
        for name, members in (self._members or self._clusters(cloud)).items():
            points = cloud.points[members]
            if (shape := rigid_bodies.shape_of(points)) is None:
                rarest = cloud.tracks[members[seen(points).sum(axis=1).argmin()]].name
                raise self._error(name, f'no row has all its markers; "{rarest}" is seen least')
            if rigid_bodies.is_flat(shape):
                raise self._error(name, "its markers lie on a line, which leaves a turn open")
            values = np.column_stack(rigid_bodies.fit(points, shape)).T.copy()
            self._columns |= {f"{name}_{role}": v for role, v in zip(ROLES, values, strict=True)}

    def _clusters(self, cloud: Cloud) -> dict[str, list[int]]:
        """Find the markers that move as rigid bodies, and return their indices by a new name."""
        found = [
            members.tolist()
            for members in rigid_bodies.clusters(cloud.points[: len(self._markers)], cloud.metre)
        ]
        if not found:
            tolerance = f"{rigid_bodies.RIGID * 1000:g} mm"
            raise self._table.preview.error(
                f"no three markers keep their distances to within {tolerance}; "
                "name those of a body with --body NAME=M1,M2,M3"
            )
        stems = (_stem([cloud.tracks[i] for i in members]) for members in found)
        names = distinct([stem or f"body{number}" for number, stem in enumerate(stems, 1)])
        self._members = dict(zip(names, found, strict=True))
        return self._members

    def _result(self, part: HeldPart, batch: HeldBatch) -> BatchResult:
        """Return the output for the rows of one batch: their times, and the bodies' columns."""
        frames, table, options = part.frames(batch), self._table, self._table.options
        assert isinstance(options, Writing)
        rows = slice(batch.first_row, batch.stop_row)
        columns = {table.reader.slots[s].name: frames.batch.cells(s) for s in table.clock.slots}
        if not columns and table.clock.unit:
            counts = np.arange(rows.start, rows.stop)
            columns[OWN_COLUMN] = arrow.wrap(counts * float(table.clock.unit))
        digits = None if options.digits in (None, "keep") else int(options.digits or 0)
        for name, values in self._columns.items():
            columns[name] = arrow.wrap(
                cells.rounded(values[rows], digits) if digits else values[rows]
            )
        data = pa.RecordBatch.from_pydict(columns)
        counted = [replace(rotors.unit, measures={}).observations() for rotors in frames.rotors]
        return frames.result(counted, Revision(frames.batch.with_data(data)))

    def _conclude(self, report: Report) -> None:
        """Say of each marker which bodies it is part of."""
        entries = {entry.name: entry for entry in report.tracks}
        for index, track in enumerate(self._markers):
            bodies = [name for name, members in self._members.items() if index in members]
            entries[track.name].chosen["bodies"] = bodies
        for name in self._members:
            if lacking := int(np.isnan(self._columns[f"{name}_qw"]).sum()):
                report.warnings.append(
                    f'{report.file}: "{name}" has too few markers for a pose in {lacking:,} of '
                    "its rows; repair, before or after, fills such gaps"
                )

    def _error(self, body: str, problem: str) -> Exception:
        """Return the error for a problem with the `--body` of this name."""
        return self._table.preview.error(f"--body {body}: {problem}")


def _bare(label: str) -> str:
    """Return a label without its subject, and with its case folded."""
    return label.rpartition(":")[2].casefold()


def _stem(tracks: Sequence[Track]) -> str:
    """Return what the labels of a cluster start with, as `Thigh` for `Thigh1` and `Thigh2`.

    It is "" if they share fewer than two characters.
    """
    places = zip(*(track.name for track in tracks), strict=False)
    shared = "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, places))
    stem = re.sub(r"[\W_]+", "_", shared).strip("_")
    return stem if len(stem) > 1 else ""
