"""The flags about a reference file, which diff, align, anchor and relative share."""

import math
from collections.abc import Sequence

from rotortool.errors import RotortoolError
from rotortool.flags import NOT_NEGATIVE, Rule, flag

MATCHES = ("row", "nearest", "interpolated")
FITS = ("origin", "world", "scale", "yaw", "mount")
FITS_EXPLAINED = (
    "origin makes the first poses agree, world fits a turn and a shift, scale a size too, "
    "yaw turns about z only, and mount is for two sensors on one body."
)


def _is_offset(value: str | float) -> bool:
    """Whether a value of `--time-offset` is "auto", or a finite number of seconds."""
    try:
        return value == "auto" or math.isfinite(float(value))
    except (TypeError, ValueError):
        return False


TIME_OFFSET = flag(
    "--time-offset SECONDS",
    "Add this to the input's times; auto finds it, if both files record one rigid body.",
    rule=Rule(_is_offset, "a number of seconds, or auto"),
)
MAX_DT = flag(
    "--max-dt SECONDS",
    "For --match nearest: the largest time difference; 0.01 by default.",
    rule=NOT_NEGATIVE,
)
FIT_ON = flag("--fit-on BODY", "Fit this body alone, and move all bodies with it.")
REF_TRACK = flag("--ref-track NAME", "As --track, for the reference alone. May be repeated.", ())
REF_COLUMNS = flag(
    "--ref-columns SPEC", "As --columns, for the reference alone. May be repeated.", ()
)


def require_a_reference(ref: str | None, *values: Sequence[str]) -> None:
    """Refuse the values of `--ref-track` and `--ref-columns` where there is no reference."""
    if ref is None and any(values):
        raise RotortoolError("--ref-track and --ref-columns need --ref FILE")


def require_use(match: str | None, max_dt: float | None, time_offset: str | float | None) -> None:
    """Refuse a flag about times that this way of pairing rows would pass over.

    The arguments are the values of `--match`, `--max-dt` and `--time-offset`, or None if not given.
    """
    if time_offset is not None and match == "row":
        raise RotortoolError("--time-offset needs --match nearest or --match interpolated")
    if max_dt is not None and match != "nearest":
        raise RotortoolError("--max-dt needs --match nearest")
