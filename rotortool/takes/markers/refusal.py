"""Refuse the commands and flags that have no meaning for markers. `Table` calls it.

A marker is a track (the columns of one moving thing) with a position and no rotation.
"""

from collections.abc import Sequence

from rotortool.options import Reading
from rotortool.tracks.markers import is_marker
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

_NEED_ROTATIONS = {"sqrt", "log", "exp", "pow", "split", "anchor", "compose", "integrate"}
_FLAGS_FOR_ROTATIONS = {"convert": "to", "align": "mount", "diff": "tol_angle"}


def refuse_markers(preview: TablePreview, tracks: Sequence[Track], options: Reading) -> None:
    """Stop a command that would take a marker for a pose that never turns.

    `options` has the command's name and flags, and `tracks` are those that it works on. `preview`,
    the names and first rows of the file, only serves to name the file in the error.
    """
    if (marker := next(filter(is_marker, tracks), None)) is None:
        return
    what, flag = options.name, _FLAGS_FOR_ROTATIONS.get(options.name)
    if flag and getattr(options, flag) is not None:
        what += f" {options.flags[flag].spelling}"
    elif what not in _NEED_ROTATIONS:
        return
    raise preview.error(
        f'{what} needs rotations, and "{marker.name}" is a marker; `rigid` makes poses of markers'
    )
