"""A take that Python holds: read it, look at its tracks, apply commands to it, and write it.

This is the public front. The work is done by `HeldTake`, which runs the commands' own jobs. A take
is the rows of one recording, and a track is one body in it. A method's keywords are its command's
flags, which docs/commands.md lists, and None leaves a flag at its default.
"""

import copy
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pyarrow as pa
from numpy.typing import ArrayLike

from rotortool import commands
from rotortool.commands.convert import Convert
from rotortool.errors import RotortoolError
from rotortool.files.base import distinct
from rotortool.jobs.running import judge
from rotortool.library.held import HeldTake
from rotortool.library.loading import Load, LoadedBody
from rotortool.library.replace import Replace, values_for
from rotortool.library.track import Track
from rotortool.options import Reading

Pose = str | Sequence[float]
"""A pose as seven numbers, or as their text: x, y, z, qx, qy, qz and qw."""


def read(source: "str | os.PathLike[str] | Any", **flags: Any) -> "Take":
    """Read a file, or a pandas, polars or pyarrow table, as a `Take`.

    `flags` are the flags for reading, with underscores: `read("log.txt", columns="tum")`. The take
    has its own copy of a file, so it does not matter what becomes of that afterwards. Raises
    `RotortoolError` if no track can be found.
    """
    held = HeldTake.of(source._held if isinstance(source, Take) else source, flags)
    held.require_tracks(held.command(Load, {}))
    if flags.get("start") is not None or flags.get("end") is not None:
        held = held.then(held.command(Convert, {"track": ()}).but(stays_near=True))
    return Take(held)


class Take:
    """The tracks of a recording, with all else that its file had. A take never changes.

    Each command that writes is a method that returns a new take. It takes the command's flags, with
    underscores, and in `**flags` those for reading and writing, such as `track` and `on_singular`.
    Where the command would exit with status 2, the method raises `RotortoolError`.
    """

    def __init__(self, held: HeldTake) -> None:
        """A take comes from `rotortool.read`, or from a method of another."""
        self._held = held

    @property
    def names(self) -> list[str]:
        """The names of its tracks, in order. Each body of `group_by` is a track."""
        return list(self._bodies)

    def __getitem__(self, name: str) -> Track:
        """Return the track of this name, or raise an error that is also a `KeyError`."""
        return Track(name, self._body(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __repr__(self) -> str:
        steps = " then ".join(command.name for command in self._held.commands)
        after = f" after {steps}" if steps else ""
        return f"<Take {str(self._held.source.path)!r}{after}>"

    @property
    def report(self) -> dict[str, Any]:
        """The report of the steps that made it, as `--report` gives it."""
        return copy.deepcopy(self._held.report().as_dict())

    def write(self, path: "str | os.PathLike[str]", **flags: Any) -> dict[str, Any]:
        """Write the take in the format that the name says, and return the report with any warnings.

        `flags` are those for writing, such as `digits`. The file appears only once it is whole.
        """
        return self._held.write(os.fspath(path), flags).as_dict()

    def to_table(self) -> pa.Table:
        """Return all its rows and columns as a pyarrow table."""
        return self._held.to_table()

    def replace(
        self,
        name: str,
        *,
        rotors: ArrayLike | None = None,
        quaternions: ArrayLike | None = None,
        order: str | None = None,
        positions: ArrayLike | None = None,
    ) -> "Take":
        """Give a track new `rotors`, or new `quaternions` in an `order`, and new `positions`.

        Each has the shape that the `Track` gives it, and NaN makes a row missing. What is left out
        stays, and so does the text of a row that is given as it was.
        """
        body = self._body(name)
        values = values_for(body, rotors, quaternions, order, positions)
        picked = [*body.table.picked_groups, body.track.name]
        command = self._held.command(Replace, {"track": picked})
        return Take(self._held.then(command.but(values=values, group=body.group)))

    def normalize(self, **flags: Any) -> "Take":
        """Put drifted rotors back on the rotor manifold."""
        return self._then("normalize", flags)

    def repair(
        self,
        *,
        max_gap: str | int | None = None,
        max_error: str | float | None = None,
        despike: bool = False,
        unfreeze: bool = False,
        unswap: bool = False,
        all: bool = False,
        insert: bool = False,
        mark: bool = False,
        **flags: Any,
    ) -> "Take":
        """Normalize, make signs continuous and fill gaps; and mend the other faults if asked.

        `max_gap` is the longest gap to fill, in samples or as a time such as "0.25s", and
        `max_error` the largest estimated error of a marker's fill, such as "20mm". `despike` and
        `unfreeze` treat spikes and frozen poses as gaps, `unswap` undoes swapped markers, and `all`
        does these three. `insert` adds rows for skipped samples, and `mark` a column that says what
        was done to each row.
        """
        return self._then("repair", _given(locals()))

    def smooth(
        self, *, cutoff: float | None = None, max_gap: str | int | None = None, **flags: Any
    ) -> "Take":
        """Remove jitter, with no lag. Without a `cutoff` in Hz, each track gets its own.

        Nothing is smoothed across a gap beyond `max_gap`: samples, or a time such as "0.25s".
        """
        return self._then("smooth", _given(locals()))

    def align(
        self,
        *,
        ref: Any = None,
        ref_track: str | Sequence[str] | None = None,
        ref_columns: str | Sequence[str] | None = None,
        fit: str | None = None,
        fit_on: str | None = None,
        match: str | None = None,
        max_dt: float | None = None,
        time_offset: str | float | None = None,
        world: Pose | None = None,
        mount: Pose | None = None,
        scale: float | None = None,
        **flags: Any,
    ) -> "Take":
        """Move the take into the frame of `ref` (a path, a table or a take), or by known values.

        Each pose becomes `world` · (the pose, its position times `scale`) · `mount`. With `ref`
        these are fitted, and `ref_track`, `ref_columns`, `fit`, `fit_on`, `match`, `max_dt` and
        `time_offset` mean what they do for `diff`. The default fit is "world", and by default the
        faster take is resampled at the slower one's times.
        """
        return self._then("align", _given(locals()))

    def anchor(
        self,
        *,
        ref: Any = None,
        ref_track: str | Sequence[str] | None = None,
        ref_columns: str | Sequence[str] | None = None,
        loop: bool = False,
        time_offset: str | float | None = None,
        **flags: Any,
    ) -> "Take":
        """Remove trajectory drift through the known poses of `ref`, or by closing a `loop`.

        `ref` is a path, a table or a take, and `ref_track` and `ref_columns` are `track` and
        `columns` for it alone. `time_offset` is the seconds to add to this take's times, or "auto".
        """
        return self._then("anchor", _given(locals()))

    def interpolate(
        self,
        *,
        rate: float | None = None,
        steps: int | None = None,
        at: Any = None,
        method: str | None = None,
        keep_header: bool = False,
        max_gap: str | int | None = None,
        shortest: bool | None = None,
        **flags: Any,
    ) -> "Take":
        """Resample at a `rate` in Hz, in equal `steps`, or `at` the times of another input.

        `method` is "screw", "slerp" or "spline". `max_gap` is the longest gap to bridge, in samples
        or as a time such as "0.25s". `keep_header` keeps the lines above the data. `shortest` says
        whether R may become -R to go the short way.
        """
        return self._then("interpolate", _given(locals()))

    def convert(
        self,
        *,
        to: str | None = None,
        from_axes: str | None = None,
        to_axes: str | None = None,
        axes_of: str | None = None,
        to_unit: str | None = None,
        length_unit: str | None = None,
        global_: bool = False,
        **flags: Any,
    ) -> "Take":
        """Change the layout (`to="euler:ZYX"`), the axes or the unit, or make poses global.

        `from_axes` and `to_axes` say where x, y and z point, as in "FLU" or "unity", and `axes_of`
        whose axes change: "both", "world" or "body". `to_unit` is the new unit of length, and
        `length_unit` that of a file which gives none. `global_` gives each joint its pose in the
        world.
        """
        return self._then("convert", _given(locals()))

    def relative(
        self,
        *,
        parent: str | None = None,
        ref: Any = None,
        ref_track: str | Sequence[str] | None = None,
        ref_columns: str | Sequence[str] | None = None,
        previous: bool = False,
        zero: str | None = None,
        **flags: Any,
    ) -> "Take":
        """Give poses as a `parent` sees them, or as steps; `zero="0s:1s"` takes off their mean.

        `parent` names a track. `ref` is another input that has the parent, and `ref_track` and
        `ref_columns` are `track` and `columns` for it alone. With `previous`, each row becomes the
        step from the row before.
        """
        return self._then("relative", _given(locals()))

    def velocity(self, *, frame: str | None = None, **flags: Any) -> "Take":
        """Turn poses into their rates, in the axes of the "body" or of the "world"."""
        return self._then("velocity", _given(locals()))

    def integrate(
        self,
        *,
        frame: str | None = None,
        initial: Pose | None = None,
        max_gap: str | int | None = None,
        **flags: Any,
    ) -> "Take":
        """Turn rates into poses, from an `initial` one or from the identity.

        `frame` is the axes of the rates, "body" or "world". `max_gap` is the longest gap to bridge,
        in samples or as a time such as "0.25s".
        """
        return self._then("integrate", _given(locals()))

    def rigid(self, *, body: str | Sequence[str] = (), **flags: Any) -> "Take":
        """Turn markers into poses: each `body` is "NAME=M1,M2,M3". Left out, they are found."""
        return self._then("rigid", _given(locals()))

    def sqrt(self, *, shortest: bool | None = None, **flags: Any) -> "Take":
        """Take the principal square root: half of each motion.

        `shortest` says whether R may become -R to go the short way.
        """
        return self._then("sqrt", _given(locals()))

    def log(self, *, shortest: bool | None = None, **flags: Any) -> "Take":
        """Turn rotors into bivectors.

        `shortest` says whether R may become -R to go the short way.
        """
        return self._then("log", _given(locals()))

    def exp(self, **flags: Any) -> "Take":
        """Turn bivectors into rotors."""
        return self._then("exp", flags)

    def pow(
        self,
        t: float | None = None,
        *,
        t_column: str | None = None,
        shortest: bool | None = None,
        **flags: Any,
    ) -> "Take":
        """Raise rotors to the power `t`, or to the one that a column has for each row.

        `t_column` names that column. `shortest` says whether R may become -R to go the short way.
        """
        return self._then("pow", _given(locals()))

    def split(self, *, shortest: bool | None = None, **flags: Any) -> "Take":
        """Split bivectors into two commuting simple parts, or rotors into two such factors.

        `shortest` says whether R may become -R to go the short way.
        """
        return self._then("split", _given(locals()))

    def compose(self, other: Any, **flags: Any) -> "Take":
        """Multiply the take, row by row, by a path, a table or another take on its right."""
        return self._then("compose", {"second": other} | flags)

    def apply(
        self,
        elements: Any,
        *,
        element_columns: str | Sequence[str] = (),
        grade: int | None = None,
        **flags: Any,
    ) -> "Take":
        """Move the points or blades of a path, a table or a take by this take's rotors.

        The result is the take of `elements`. `element_columns` says which columns to move, as in
        "x=east,y=north,z=up", and `grade` is that of unnamed columns if several fit.
        """
        given = {"rotors": self, "element_columns": element_columns, "grade": grade} | flags
        held = HeldTake.of(elements._held if isinstance(elements, Take) else elements, {})
        reading_flags = {
            name: value
            for name, value in self._held.flags.items()
            if not Reading.flags[name].for_files
        }
        return Take(held)._then("apply", reading_flags | given)

    def check(
        self, *, tol: str | float | None = None, fail_on: str | Sequence[str] = (), **flags: Any
    ) -> dict[str, Any]:
        """Count what is wrong, and return the report. Its verdict is `report["passed"]`.

        `tol` is the largest distance from unit length that passes, or "auto" to allow for the
        file's rounding. `fail_on` names more faults to fail on, as in "missing>1%,spikes".
        """
        return self._judged("check", _given(locals()))

    def diff(
        self,
        reference: Any,
        *,
        ref_track: str | Sequence[str] | None = None,
        ref_columns: str | Sequence[str] | None = None,
        match: str | None = None,
        max_dt: float | None = None,
        time_offset: str | float | None = None,
        fit: str | None = None,
        fit_on: str | None = None,
        relative: int | None = None,
        tol: float | None = None,
        tol_angle: float | None = None,
        tol_distance: float | None = None,
        **flags: Any,
    ) -> dict[str, Any]:
        """Measure how far the take is from a path, a table or a take, and return the report.

        `ref_track` and `ref_columns` are `track` and `columns` for the `reference` alone. `match`
        pairs rows by "row", "nearest" (within `max_dt` seconds) or "interpolated", after
        `time_offset` seconds, or "auto", are added to this take's times. `fit` aligns the take
        first, by "origin", "world", "scale", "yaw" or "mount", and `fit_on` names the one body to
        fit. `relative` compares the motion over so many pairs instead.

        `tol` limits each row's difference in coefficients, `tol_angle` the rms angle in degrees,
        and `tol_distance` the rms distance. With any of them, the verdict is `report["passed"]`.
        """
        given = _given(locals())
        return self._judged("diff", {"second": given.pop("reference")} | given)

    @cached_property
    def _bodies(self) -> dict[str, LoadedBody]:
        """The bodies by their distinct names. They are loaded when first asked for."""
        bodies: list[LoadedBody] = []
        judge(self._held.command(Load, {}).but(bodies=bodies), self._held.source)
        return dict(zip(distinct([body.name for body in bodies]), bodies, strict=True))

    def _body(self, name: str) -> LoadedBody:
        """Return the loaded body of this name, or raise an error that lists the names."""
        if name not in self._bodies:
            raise _NoTrack(f'no track is called "{name}" (there are: {", ".join(self.names)})')
        return self._bodies[name]

    def _then(self, name: str, flags: dict[str, Any]) -> "Take":
        """Return the take that the command `name` makes of this one."""
        return Take(self._held.then(self._held.command(commands.named(name), _with_inputs(flags))))

    def _judged(self, name: str, flags: dict[str, Any]) -> dict[str, Any]:
        """Return the report of the command `name`, which writes nothing."""
        command = self._held.command(commands.named(name), _with_inputs(flags))
        return self._held.judged(command).as_dict()


class _NoTrack(RotortoolError, KeyError):
    """The error for a name that no track has. It is a KeyError too, as `take[name]` suggests."""

    __str__ = RotortoolError.__str__


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return a method's keywords and its `**flags` in one dict, given its `locals()`."""
    keywords = {name: value for name, value in arguments.items() if name not in ("self", "flags")}
    return keywords | dict(arguments["flags"])


def _with_inputs(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags, with the held file in the place of each take among their values."""
    return {
        name: value._held.source.path if isinstance(value, Take) else value
        for name, value in flags.items()
    }
