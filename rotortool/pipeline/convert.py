"""The convert command: another layout, another format, or a trajectory file's fixed columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from operator import call

import numpy as np
import pyarrow as pa

from rotortool import layouts
from rotortool.files import arrow
from rotortool.files.stream import Batch, Parcel, Plan
from rotortool.files.text.dialect import SPACES
from rotortool.layouts.blades import Blades
from rotortool.layouts.layout import PGA3, POSITION, VGA3, Layout
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.motion.poses import Poses, motors, poses
from rotortool.pipeline import rotors
from rotortool.pipeline.assembly import Output, Product, Values
from rotortool.pipeline.clock import fixed_point
from rotortool.pipeline.command import Task
from rotortool.pipeline.dataset import Dataset
from rotortool.pipeline.flow import Flow
from rotortool.pipeline.maps import Map, Results
from rotortool.pipeline.rotors import EPS, Outcome, Rotors
from rotortool.pipeline.table import Frame
from rotortool.tracks import spelling, units
from rotortool.tracks.track import Track


@dataclass(frozen=True)
class Trajectory:
    """A file format whose columns are fixed."""

    layout: Layout
    columns: Mapping[str, str]
    """The name of each role's column, in order."""
    separator: str = SPACES
    header_prefix: str | None = None
    nanoseconds: bool = False


TRAJECTORIES = {
    "tum": Trajectory(
        QUATERNION,
        {"t": "timestamp"} | {a: f"t{a}" for a in "xyz"} | {f"q{a}": f"q{a}" for a in "xyzw"},
        header_prefix="# ",
    ),
    "kitti": Trajectory(MATRIX, {role: role for role in spelling.PRESETS["kitti"]}),
    "euroc": Trajectory(
        QUATERNION,
        {"t": "timestamp [ns]"}
        | {a: f"p_RS_R_{a} [m]" for a in "xyz"}
        | {f"q{a}": f"q_RS_{a} []" for a in "wxyz"},
        separator=",",
        header_prefix="#",
        nanoseconds=True,
    ),
}


class Convert(Map):
    """A track that changes its layout is normalized on the way. Any other keeps its values."""

    bivector = None

    def __init__(self, dataset: Dataset, output: Output) -> None:
        to = dataset.options.to
        for track in dataset.tracks if to not in (None, "blades") else ():
            if track.layout.bivector or track.signature not in (VGA3, PGA3):
                problem = f"{track.kind} have no {to} form: only vga3 and pga3 rotors do"
                raise dataset.sheet.error(problem)
        self._trajectory = TRAJECTORIES.get(to or "")
        super().__init__(dataset, output)
        if self._trajectory:
            self.plan = self._trajectory_plan(self._trajectory)

    def needs_order(self, track: Track) -> bool:
        return self.options.to is not None

    def products(self, track: Track) -> list[Product]:
        to = self.options.to
        # Naming a track's own layout leaves its columns alone, if they have names to say so.
        settled = self.dataset.reader.named and all(
            t.layout.name == to and t.found_by == "header" for t in self.tracks
        )
        if to is None or settled:
            return []
        if to == "blades":
            return [Product(Blades(track.signature, bivector=track.layout.bivector))]
        layout = self._trajectory.layout if self._trajectory else layouts.named(to)
        moves = track.has_position or track.layout.signature == PGA3
        return [Product(layout, layout.positioned and moves)]

    def compute(self, source: Rotors) -> tuple[Outcome, Results]:
        track = source.track
        products = self.products(track)
        if not products or products[0].layout.roles == track.layout.roles:
            return self._unchanged(source)
        layout, unit = products[0].layout, source.normalized(EPS)
        parts = source.poses(unit)
        if layout.signature != track.layout.signature:
            unit = source.placed(unit)
            parts = poses(parts.rotors) if layout.signature == VGA3 else _as_motors(parts)
        blades = parts.rotors.T
        values = dict(zip(layout.roles, layout.from_blades(blades), strict=True))
        back = np.asarray(layout.to_blades(list(values.values())))
        error = np.minimum(*(np.linalg.norm(back - sign * blades, axis=0) for sign in (1, -1)))
        after = rotors.drift(layout, values, self.options.backend)
        if products[0].positioned and not track.has_position:
            values |= dict(zip(POSITION, parts.positions.T, strict=True))
        measures = unit.measures | {"drift_after": after, "error": error}
        return replace(unit, measures=measures), [values]

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        if self._trajectory and self.dataset.clock.slot is None:
            parcels = _numbered(flow.map(call, parcels))
        return super().tasks(parcels, flow)

    def assemble(self, frame: Frame, results: Sequence[Sequence[Values]]) -> Batch:
        if not self._trajectory:
            return super().assemble(frame, results)
        track, values = self.tracks[0], results[0][0]

        def column(role: str) -> pa.Array:
            if role == spelling.TIME:
                return self._times(frame)
            if role in track.slots and role not in values:
                return frame.numbers(track.slots[role])
            return arrow.wrap(values.get(role, np.zeros(len(frame))))

        columns = {name: column(role) for role, name in self._trajectory.columns.items()}
        data = pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
        return replace(frame.batch, data=data, decimal=".")

    def _unchanged(self, source: Rotors) -> tuple[Outcome, Results]:
        """The track's own values. Nothing is computed, so no row is singular."""
        layout, rows = source.track.layout, len(source.frame)
        values = dict(zip(layout.roles, source.values, strict=True))
        measures = {"error": np.zeros(rows)}
        if not layout.bivector:
            drift = rotors.drift(layout, values, self.options.backend)
            measures |= {"drift_before": drift, "drift_after": drift}
        return Outcome(source.values, source.missing(), np.zeros(rows, np.uint8), measures), [
            values
        ]

    def _trajectory_plan(self, trajectory: Trajectory) -> Plan:
        dataset, to = self.dataset, self.options.to
        if self.options.group_by:
            raise dataset.sheet.error(f"a {to} file holds one body, so --group-by does not apply")
        if len(self.tracks) > 1:
            names = ", ".join(track.name for track in self.tracks)
            raise dataset.sheet.error(f"a {to} file holds one body: choose a --track ({names})")
        used = len(self.tracks[0].slots) + len(self.tracks[0].constants)
        if spelling.TIME in trajectory.columns:
            used += dataset.clock.slot is not None
            if dataset.clock.slot is None and not dataset.clock.unit:
                dataset.refuse_unreadable_time()
                dataset.warn("no time column, so the rows are one second apart")
                dataset.clock.unit = Fraction(1)
            self._unit = dataset.unit(f"--to {to}")
        if (left_out := len(dataset.slots) - used) and not self.options.only_tracks:
            dataset.warn(f"a {to} file has no place for {left_out} of its columns")
        x = self.tracks[0].slots.get("x")
        if x is not None and (unit := units.short_length(dataset.sheet, x)):
            dataset.warn(f"the positions stay in {unit}, but readers of {to} files expect metres")
        return Plan(
            self.output.name,
            dataset.reader,
            same_columns=False,
            separator=trajectory.separator,
            header_prefix=trajectory.header_prefix,
        )

    def _times(self, frame: Frame) -> pa.Array:
        assert self._trajectory
        clock = self.dataset.clock
        if clock.slot is None:
            ticks = frame.batch.first_row + np.arange(len(frame), dtype=float)
        else:
            ticks = clock.read(frame)
        if self._trajectory.nanoseconds:
            return clock.readings(ticks, self._unit)
        if not clock.discrete or (self.output.format == "npy" and not clock.origin):
            return arrow.wrap(ticks * self._unit.numerator / self._unit.denominator)
        return fixed_point(clock.readings(ticks, self._unit), 9)


def _as_motors(parts: Poses) -> Poses:
    return Poses(motors(parts), parts.positions[:, :0])


def _numbered(batches: Iterator[Batch]) -> Iterator[Parcel]:
    """The batches, each knowing the index of its first row."""
    rows = 0
    for batch in batches:
        yield partial(replace, batch, first_row=rows)
        rows += len(batch)
