"""Tell what the names and units of columns allow them to be. Names outrank data.

The searches ask here before they believe the numbers, since an accelerometer or a status may be
near-unit by chance. A measure is any logged quantity that is no part of a pose.

The `preview` has the table's column names, split into words, and their units. A slot is a column,
or one number within a column of packed cells, and is given by its index.
"""

import re
from collections.abc import Sequence

from rotortool.tracks import words
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.units import written_unit

_MEASURE = re.compile(
    r"(?:free|l|lin|user)?acc(?:el\w*|l)?|gyr|gyro\w*|magn?|magnet[io]\w+|grav|gravity"
    r"|vel|velocit\w+"
    r"|speeds?|rates?|twist|angular|omega|forces?|torques?|wrench|moment\w*|volt\w*|batt|battery"
    r"|temperatures?|pressure|humidity|status|flags?|valid\w*|mode|quality|conf|confidence|accuracy"
    r"|residual|bias|weights?|probs?|probabilit\w+|scal(?:e|ing)|rgba?|gain|pwm|throttle|emg|eeg"
    r"|cov|covariance|information|time|timestamp"
)
"""Words for what devices log beside their poses."""
_MEASURE_OR_BODY = re.compile(r"currents?|motors?|temp|linear|colou?r|euler|roll|pitch|yaw|heading")
"""Words that mean another quantity, except in such names as `current_pose` or `euler_params`."""
_OF_A_POSE = re.compile(r"poses?|quat\w*|q|orientation|rotation|param\w*")
_JOINT = re.compile(r"\bjoints?(?: pos\w*| angles?)? \d+$")
_PARTS = re.compile(
    r"\d+|\w\w?|column|unnamed|real|imag\w*|scalar|vec|vector|cos|eps|eta|alpha|beta|gamma|delta"
)
"""Words that tell the parts of one thing apart, or say nothing."""
_NO_LENGTH = re.compile(r".*/.*|g|[muµμn]t|gauss|n[ .·*-]?m?|dps|rad|deg\w*|°|m?[av]|%")
"""The units of rates, fields, forces and angles."""


def is_measure(preview: TablePreview, slot: int) -> bool:
    """Whether a name says that its column holds some other quantity than a pose."""
    texts = preview.parsed(slot).texts
    if any(map(_MEASURE.fullmatch, texts)) or _JOINT.search(" ".join(texts)):
        return True
    return any(map(_MEASURE_OR_BODY.fullmatch, texts)) and not any(map(_OF_A_POSE.fullmatch, texts))


def may_be_scalar(preview: TablePreview, slot: int, x: int) -> bool:
    """Whether a column beside an x, y and z is named as one more part of them: `s`, `e0`.

    `slot` is that column, and `x` is the slot of the x.
    """
    texts = preview.parsed(slot).texts
    extra = set(texts).difference(preview.parsed(x).texts)
    return bool(extra) and words.AXES.keys().isdisjoint(texts) and all(map(_PARTS.fullmatch, extra))


def is_no_length(preview: TablePreview, slot: int) -> bool:
    """Whether a column's unit is that of a rate, a field, a force or an angle."""
    return bool(_NO_LENGTH.fullmatch(written_unit(preview, slot)))


def rule_out_rotation(preview: TablePreview, slots: Sequence[int]) -> bool:
    """Whether some of these columns are named as something else, or have a unit."""
    if not preview.has_names:
        return False
    units = (written_unit(preview, slot) for slot in slots)
    axes = _axes(preview, slots) if len(slots) == 4 else ""
    return (
        axes not in ("", "w", "wxyz")  # `ax ay az gx` is a vector and a part of the next
        or any(is_measure(preview, slot) for slot in slots)
        or any(_NO_LENGTH.fullmatch(unit) or unit in words.LENGTHS for unit in units)
    )


def rule_out_position(preview: TablePreview, slots: Sequence[int]) -> bool:
    """Whether some of these columns are named as something else, or are no lengths."""
    return preview.has_names and any(
        is_measure(preview, s) or is_no_length(preview, s) for s in slots
    )


def are_related(preview: TablePreview, slots: Sequence[int]) -> bool:
    """Whether columns are named as the parts of one thing, or not at all."""
    if not preview.has_names or _axes(preview, slots) == "wxyz":
        return True
    differing = _own_words(preview, slots)
    if all(words.QUATERNION.intersection(preview.parsed(slot).texts) for slot in slots):
        return True
    if all(_PARTS.fullmatch(word) for name in differing for word in name):
        return True
    letters = ["".join(name) for name in differing]  # `quata`, `quatb`
    return any(len({name[cut] for name in letters}) == 1 for cut in (slice(-1), slice(1, None)))


def _axes(preview: TablePreview, slots: Sequence[int]) -> str:
    """Return the axes in which the names differ as a sorted string, such as `wxyz`."""
    return "".join(
        sorted(w for name in _own_words(preview, slots) for w in name if w in tuple("wxyz"))
    )


def _own_words(preview: TablePreview, slots: Sequence[int]) -> list[list[str]]:
    """Return the words of each name that the others do not all have."""
    names = [preview.parsed(slot).texts for slot in slots]
    shared = set(names[0]).intersection(*names)
    return [[word for word in name if word not in shared] for name in names]
