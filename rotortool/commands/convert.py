"""rotortool convert: another layout, format, set of axes or unit; or poses in the world.

A take is the rows of one recording. A `Table` says what a file's columns mean: tracks, groups,
clock and units. A track is the columns of one body. A layout is a way of writing rotations as
numbers, such as a quaternion or a matrix. A block is the tracks of one layout and algebra, which
are computed in one call. A product is a track of new columns that an input track turns into. A
local pose is relative to a parent. `kinematics` turns local poses into world poses, and is None
without `--global`. A `Reframing` changes axes and units.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rotortool import layouts
from rotortool.commands.axis_names import BASIS, NAMED_AXES, letters
from rotortool.commands.command import Filter, Purpose
from rotortool.errors import RotortoolError
from rotortool.flags import Rule, flag

if TYPE_CHECKING:
    from rotortool.motion.axes import AxisChange
    from rotortool.takes.block import Block, Product
    from rotortool.takes.kinematics import Kinematics
    from rotortool.takes.output.assembly import OutputAssembly
    from rotortool.takes.reframing import Reframing
    from rotortool.takes.table import Table
    from rotortool.takes.take import Take

_TRAJECTORIES = {"tum": "quaternion", "kitti": "matrix", "euroc": "quaternion"}
"""The files whose columns are fixed, and the layout of each."""
_NAMES = ("blades", *layouts.POSE_LAYOUTS, *_TRAJECTORIES)
_CHOICES = f"one of {', '.join(_NAMES)}, or {layouts.EULER}SEQ as in {layouts.EULER}ZYX"
_UNITS = ("mm", "cm", "m", "km", "in", "ft")


def _is_layout(to: str) -> bool:
    """Whether `--to` takes this name: a layout, or a file with fixed columns such as "tum"."""
    return to in _NAMES or layouts.is_name(to)


class Convert(Filter):
    purpose = Purpose.RESHAPE
    summary = "Change the file format, rotation layout, axes or unit of length."
    example = "sample_data/trajectory.tum out.txt --to kitti"
    detail = (
        "A track that changes layout is also normalized. If C maps the old axes to the new, "
        "rotation R becomes C R C', position p becomes C p, and a skeleton's offsets follow."
    )
    labels = {"error": "round trip"}
    bivector = None
    follows_motion = False

    to: str | None = flag(
        "--to LAYOUT",
        f"The new layout: {_CHOICES}. Left out, the layout stays.",
        rule=Rule(_is_layout, _CHOICES),
    )
    from_axes: str | None = flag(
        "--from-axes AXES",
        "Where the input's x, y and z point, as three of R L U D F B (right, left, up, down, "
        f"forward, back); or {', '.join(f'{n} ({axes})' for n, axes in NAMED_AXES.items())}.",
        rule=BASIS,
    )
    to_axes: str | None = flag("--to-axes AXES", "Where the output's axes point.", rule=BASIS)
    axes_of: str | None = flag(
        "--axes-of SIDE",
        "Whose axes change; by default both, as a change of handedness needs.",
        choices=("both", "world", "body"),
    )
    to_unit: str | None = flag("--to-unit UNIT", "The new unit of length.", choices=_UNITS)
    length_unit: str | None = flag(
        "--length-unit UNIT", "The unit of a file that does not give one.", choices=_UNITS
    )
    global_: bool = flag(
        "--global",
        "Give each joint or frame its pose in the world. "
        "Euler angles become quaternions, unless --to says otherwise.",
        False,
    )

    def validate(self) -> None:
        """Refuse half a change of axes, and a change of handedness on one side only."""
        if bool(self.from_axes) != bool(self.to_axes) or (self.axes_of and not self.to_axes):
            raise RotortoolError("a change of axes needs both --from-axes and --to-axes")
        if self.axes_of in ("world", "body") and self._axis_change().handedness < 0:
            raise RotortoolError(
                f"--axes-of {self.axes_of}: {self.from_axes} and {self.to_axes} differ in "
                "handedness, and a rotation that is mirrored on one side only is no rotation; "
                "leave out --axes-of"
            )

    def keeps_columns(self) -> bool:
        """Whether the output has the input's columns, as it does without `--to` and `--global`."""
        return self.to is None and not self.global_

    def implied_format(self) -> str | None:
        """Return "csv" for `--to` tum, kitti or euroc, which are text; None for any other."""
        return "csv" if self.to in _TRAJECTORIES else None

    def apply(self, take: Take) -> Take:
        """Return the take in the layout, axes and unit that the flags ask for, row by row."""
        from rotortool.layouts.euler import Euler
        from rotortool.takes.conversion import Conversion
        from rotortool.takes.euler_curves import EulerCurves
        from rotortool.takes.kinematics import Kinematics
        from rotortool.takes.mapping import mapped_together
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.output.trajectories import TrajectoryFile

        take = self._with_markers(take)
        table = take.table
        self._refuse_other_algebras(table)
        kinematics = Kinematics(table) if self.global_ else None
        reframing = self._reframing(take, kinematics)
        table.require_order(lambda track: bool(self.to or self.to_axes or self.global_))
        conversions = [self._product(block, kinematics) for block in table.blocks]
        products = [[new] if new and self._rewrites(table) else [] for new in conversions]
        outcomes = Conversion(conversions, reframing, kinematics).outcomes
        if self.to in _TRAJECTORIES:
            self._warn_of_local_poses(table)
            file = TrajectoryFile(take, str(self.to), reframing.restated())
            return file.new_take(mapped_together(outcomes, products, file), file.conclude)
        assembly = OutputAssembly(take, products, restated=reframing.restated(), keeps_lists=True)
        self._warn(assembly, reframing)
        new_angles = {}  # by block, the layout of Euler angles that must be made continuous
        for index, (block, product) in enumerate(zip(table.blocks, conversions, strict=True)):
            layout = (product or block).layout
            if isinstance(layout, Euler) and (
                layout != block.layout or kinematics or reframing.turns(block)
            ):
                new_angles[index] = layout
        curves = EulerCurves(table, new_angles, afresh=True).of_outcomes if new_angles else None
        return assembly.new_take(mapped_together(outcomes, products, assembly, curves))

    def _with_markers(self, take: Take) -> Take:
        """Return the take with `--markers` if `--to-unit` changes a header's one unit of length.

        That unit holds for the markers' columns too, so they must be converted with the poses.
        """
        from rotortool.files.text.unit_labels import has_setting

        has_all_columns = not (self.to or self.track or self.only_tracks or self.columns)
        if self.to_unit and has_all_columns and has_setting(take.reader.preamble):
            return replace(take, options=self.but(markers=True))
        return take

    def _axis_change(self) -> AxisChange:
        """Return the change from `--from-axes` to `--to-axes`; the identity without them."""
        from rotortool.motion.axes import SAME_AXES, AxisChange

        if not (self.from_axes and self.to_axes):
            return SAME_AXES
        return AxisChange.between(letters(self.from_axes), letters(self.to_axes))

    def _reframing(self, take: Take, kinematics: Kinematics | None) -> Reframing:
        """Return the change of axes and of unit that the flags ask for."""
        from rotortool.files.pose_meaning import Frame
        from rotortool.takes.output.header_change import length_unit
        from rotortool.takes.reframing import Reframing

        table = take.table
        meanings = {
            t.name: t.meaning._replace(length_unit=length_unit(table, t)) for t in table.tracks
        }
        for name, meaning in meanings.items():
            if kinematics and meaning.is_local:
                meanings[name] = meaning._replace(frame=Frame.WORLD, parent=None)
        reframing = Reframing(table, meanings, self._axis_change(), self.axes_of or "both")
        if self.to_unit or self.length_unit:
            reframing.set_unit(self.to_unit, self.length_unit)
        if reframing.moves and take.output.format.skeleton and table.tracks != table.all_tracks:
            raise table.preview.error(
                "the joints of a skeleton share their axes and their unit: leave out --track"
            )
        return reframing

    def _warn(self, assembly: OutputAssembly, reframing: Reframing) -> None:
        """Warn of columns that keep their old axes or unit, and of angles that may be misread.

        `assembly` lays out the output, and knows which other columns pass through.
        """
        table = assembly.table
        if reframing.moves:
            reframing.warn_of_other_columns(assembly.other_slots())
        if (self.from_axes or "").lower() == "unreal" and any(
            track.layout.name == "euler" for track in table.tracks
        ):
            table.warn(
                "Unreal's pitch and roll turn against its quaternions. If the angles are a "
                "Rotator's, they need --euler ZYX --from-axes ned, though positions do not"
            )
        if self.angle_unit != "deg" or self.to is None:
            return
        if self.to.startswith(layouts.EULER) and any("rx" in t.factors for t in table.tracks):
            table.warn("with --angle-unit deg, the rotation vectors were read as degrees too")
        elif self.to == "rotvec" and self._rewrites(table):
            table.warn(
                "--to rotvec writes radians; --angle-unit deg is for reading, and --to euler"
            )

    def _warn_of_local_poses(self, table: Table) -> None:
        """Warn if a pose relative to a parent goes into a file that is read as world poses."""
        track = table.tracks[0]
        if len(table.tracks) == 1 and track.meaning.is_local and not self.global_:
            parent = f'"{track.meaning.parent}"' if track.meaning.parent else "its parent"
            warning = f'the pose of "{track.name}" is local, relative to {parent}'
            if track.kind == "vga3 rotors":
                warning += ", and has no position: 0 0 0 is written"
            if track.meaning.parent:
                warning += "; --global gives its pose in the world"
            table.warn(warning)

    def _refuse_other_algebras(self, table: Table) -> None:
        """Refuse a layout of poses, or `--global`, for tracks that are no 3D rotations or poses."""
        if self.to in (None, "blades") and not self.global_:
            return
        for track in table.tracks:
            if not track.is_pose:
                form = self.to or "global"
                problem = f"only vga3 and pga3 rotors can take the {form} form, not {track.kind}"
                raise table.preview.error(problem)

    def _rewrites(self, table: Table) -> bool:
        """Whether the tracks get new columns.

        They keep their columns if `--to` names the layout that the file's names or shape already
        state.
        """
        reader, ways = table.reader, {track.found_by for track in table.tracks}
        is_stated = (reader.named and ways <= {"header", "shape"}) or len(reader.cell_shape) > 1
        is_same_layout = all(track.layout.name == self.to for track in table.tracks)
        return self.global_ or (self.to is not None and not (is_same_layout and is_stated))

    def _product(self, block: Block, kinematics: Kinematics | None) -> Product | None:
        """Return what each track of a block becomes; None if it keeps its layout."""
        from rotortool.layouts.blades import Blades
        from rotortool.layouts.layout import PGA3, VGA3
        from rotortool.takes.block import Product

        to = self.to
        if kinematics:
            to = to or (block.layout.name if block.layout.name in _NAMES else "quaternion")
        if to is None:
            return None
        if to == "blades" and kinematics:
            return Product(Blades(PGA3 if kinematics.has_positions else VGA3))
        if to == "blades":
            return block.as_blades(bivector=block.layout.bivector)
        layout = layouts.named(_TRAJECTORIES.get(to, to), self.angle_unit)
        if kinematics:
            return Product(layout, layout.positioned and kinematics.has_positions)
        return block.as_poses(layout)
