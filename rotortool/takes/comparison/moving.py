"""Which tracks move when `align` puts a take into another world, and what must move with them.

A local track is relative to a parent, as a joint is, or the edge of a pose graph. A reader's bound
lines are the other kinds of line in a graph's file, which must go on agreeing with the poses. A
slot is a column, or one item of a column of lists. A track is the columns of one pose, and the
picked tracks are those that `--track` selects. A copy is a track that repeats another's pose. A
block is the tracks of one layout.
"""

from collections.abc import Callable
from typing import NamedTuple

from rotortool.files.pose_meaning import Frame
from rotortool.motion.poses import Poses
from rotortool.takes.block import blocks_of
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks.track import Track


class AlignmentParts(NamedTuple):
    """Whether an alignment changes the world, the body's mount, and the scale."""

    world: bool
    mount: bool
    scale: bool


def in_world(track: Track, poses: Poses) -> Poses:
    """Invert a track's poses if the file holds inverses.

    That takes the file's poses to those of the body in the world, and also back again.
    """
    return poses.inverse() if track.meaning.is_inverse else poses


def moved(track: Track, poses: Poses, by: Callable[[Poses], Poses]) -> Poses:
    """Apply `by`, a change of world poses, to a track's poses as the file has them."""
    return in_world(track, by(in_world(track, poses)))


def choose_tracks(table: Table, change: AlignmentParts) -> bool:
    """Narrow a table to the tracks that change, and say whether its local ones turn too.

    A joint follows its root, so it is only scaled, unless `--track` picks joints alone. A copy goes
    with its original, and so do the joints of a root that is scaled. The table's `tracks` and
    `blocks` are replaced in place. The result is True only if `--track` picks local tracks alone,
    which then move as if they lay in the world.
    """
    rooted = [track for track in table.tracks if not track.meaning.is_local]
    if not rooted:
        is_asked = bool(table.options.track) and not table.reader.bound_lines
        is_part = bool(table.reader.bound_lines) and not table.options.track
        if (change.world or change.mount) and not (is_asked or is_part):
            refuse_edges(table)
            raise table.preview.error(
                "its poses are relative to a parent, and do not move with the world; "
                "--track NAME moves one all the same"
            )
        return is_asked
    picked = {track.name for track in table.tracks}
    originals = {track.meaning.copy_of or track.name for track in rooted}

    def changes(track: Track) -> bool:
        if track.meaning.is_local:
            is_wanted = track.joint is not None or track.name in picked
            return change.scale and is_wanted and track.kind != "vga3 rotors"
        return (track.meaning.copy_of or track.name) in originals

    table.tracks = list(filter(changes, table.all_tracks))
    table.blocks = blocks_of(table.tracks, table.reader.head)
    caveats = (track.meaning.caveat for track in table.tracks if any(change))
    for caveat in dict.fromkeys(filter(None, caveats)):
        table.warn(caveat)
    return False


def refuse_edges(table: Table) -> None:
    """Refuse the parts of a graph that are relative to a vertex, and have no world."""
    if table.reader.bound_lines and table.tracks[0].meaning.is_local:
        raise table.preview.error(
            "the edges and sensor offsets of a graph are relative to its vertices, and do not "
            "move with the world: give --track vertex, and no other --track"
        )


def require_a_whole_graph(take: Take, change: AlignmentParts, *, is_fitted: bool) -> None:
    """Refuse a change that would leave some lines of a graph at odds with the others.

    `is_fitted` says that the `change` is to be fitted to a reference, and was not given by flags.
    No bound line can follow such a change.
    """
    reader = take.reader
    if not take.output.format.text or getattr(take.options, "only_tracks", False):
        return  # the other lines are not written
    for line in reader.bound_lines:
        is_local = line.frame is Frame.PARENT
        follows = line.is_read and not is_fitted
        if (change.mount and is_local) or (
            not follows and (change.scale if is_local else any(change))
        ):
            advice = "name the output .parquet, for these poses alone"
            if line.is_readable and not (is_fitted or change.mount):
                advice = "leave out --track, and they move too"
            elif line.is_readable and not change.mount:
                advice = "fit with diff --fit, and give its --world and --scale to align"
            raise take.table.preview.error(
                f"its {line.tag} lines would no longer agree with the poses that move; {advice}"
            )


def factors_for(table: Table, scale: float) -> dict[int, float]:
    """Return the factor for each slot beside the tracks, when all lengths grow by `scale`.

    Only slots that the file's format gives a power of length are listed, and none if `scale` is 1.
    """
    section = table.reader.section
    powers = section.length_powers if section and scale != 1 else {}
    names = (slot.name for slot in table.reader.slots)
    return {slot: scale ** powers[name] for slot, name in enumerate(names) if powers.get(name)}
