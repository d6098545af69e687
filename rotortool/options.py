"""The flags that all commands share, and those that several do.

A take is one recording. The layers below `commands` see the running command only as a `Reading` or
a `Writing`, so these classes also say what those layers must know of it.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal

from rotortool.files.formats import FORMATS
from rotortool.flags import POSITIVE, Options, Rule, flag
from rotortool.layouts.sequences import is_sequence

if TYPE_CHECKING:
    from rotortool.files.base import ReadOptions

READING, WRITING, RUNNING = PANELS = ("Reading", "Writing", "Reporting and running")

reading = partial(flag, panel=READING)
writing = partial(flag, panel=WRITING)
running = partial(flag, panel=RUNNING)

_GAP = re.compile(r"(\d+(?:\.\d*)?(?:e[+-]?\d{1,2})?|\.\d+)\s*(s|ms|us|ns)?")
_LENGTH = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?|inf)\s*(mm|cm|m|km|in|ft)?")


def _is_digits(digits: str | int) -> bool:
    """Whether a value of `--digits` is "keep", or a whole number above 0."""
    return digits == "keep" or (str(digits).isdecimal() and int(digits) > 0)


def _is_place(at: str | int) -> bool:
    """Whether a value is a time after the first row, or a row's number from 1."""
    parsed = parsed_gap(at)
    return bool(parsed and (parsed[1] or parsed[0] > 0))


PLACE = Rule(_is_place, "a time after the first row, such as 2.5s, or a row's number, from 1")


class Reading(Options):
    """The options of any command that reads a take: how to read it, and how to run."""

    name: ClassVar[str] = ""
    """The command's name, for messages."""
    stays_near: ClassVar[bool] = False
    """Whether results keep the layout and lie near the input, so Euler axes may be assumed."""
    writes: ClassVar[bool] = False
    """Whether it writes rows, and so needs all their cells."""
    judges: ClassVar[bool] = False
    """Whether it always gives a verdict on one input, and changes nothing."""
    follows_motion: bool = True
    """Whether it looks at a row's neighbours, and so must tell interleaved bodies apart."""
    bivector: ClassVar[bool | None] = False
    """Whether it takes bivectors, rotors or (None) both."""
    drawn: Literal["strip", "plot"] | None = None
    """The most detailed picture that will be made of the report."""
    lists_events: bool = False
    """Whether all events are wanted, and not only as many as a report has."""

    alg: str | Sequence[int] | None = reading(
        "--alg ALG", "The algebra, if the file does not say: a name, or p,q,r."
    )
    columns: Sequence[str] = reading(
        "--columns SPEC",
        "One track's columns: by role (qw=rotW,qx=5,...), in order (t,x,y,z,qx,qy,qz,qw, "
        "with _ to skip), or tum, kitti, wxyz, xyzw, kingdon, clifford. May be repeated.",
        (),
    )
    markers: bool = reading(
        "--markers", "Take each x, y and z with no rotation as a marker.", False
    )
    euler: str | None = reading(
        "--euler SEQ",
        "The convention of Euler angles, as in SciPy: ZYX is intrinsic, xyz extrinsic.",
        rule=Rule(is_sequence, "three axes such as ZYX or zxz, in one case, no two alike in a row"),
    )
    angle_unit: str | None = reading(
        "--angle-unit UNIT",
        "For Euler angles and rotation vectors, if the file does not say; and for --to euler.",
        choices=("deg", "rad"),
    )
    track: Sequence[str] = reading(
        "--track NAME",
        "Take only this track, or those that match a pattern such as 'Left*'. May be repeated.",
        (),
    )
    start: str | int | None = reading(
        "--start AT",
        "Drop the rows before this: a time such as 2.5s, or a row's number.",
        rule=PLACE,
    )
    end: str | int | None = reading("--end AT", "Drop the rows after this.", rule=PLACE)
    group_by: str | None = reading(
        "--group-by COLUMN", "The column that tells interleaved bodies apart.", is_column=True
    )
    cut_by: str | None = reading(
        "--cut-by COLUMN",
        "The column that labels episodes, or none. No motion is made up between them.",
    )
    time: str | None = reading("--time COLUMN", "The time column.", is_column=True)
    time_unit: str | None = reading(
        "--time-unit UNIT", "The unit of the time column.", choices=("s", "ms", "us", "ns")
    )
    input_rate: float | None = reading(
        "--input-rate HZ", "The rate of a file that has a counter, or no clock.", rule=POSITIVE
    )
    date_order: str | None = reading(
        "--date-order ORDER",
        "For dates such as 01/02/2024, if ambiguous.",
        choices=("dmy", "mdy", "ymd"),
    )
    in_format: str | None = reading(
        "--in-format NAME",
        "Override the input's detected format.",
        choices=FORMATS,
        for_files=True,
    )
    separator: str | None = reading(
        "--separator CHAR", "In text: a character, or tab, space, comma, semicolon.", for_files=True
    )
    decimal: str | None = reading(
        "--decimal NAME", "The decimal mark in text.", choices=("point", "comma"), for_files=True
    )
    encoding: str | None = reading(
        "--encoding NAME",
        "The code page of text that is not Unicode, such as cp1252.",
        for_files=True,
    )
    on_bad_line: str = reading(
        "--on-bad-line NAME",
        "What to do with an unreadable line of text.",
        "error",
        choices=("error", "keep", "drop"),
        for_files=True,
    )
    backend: str = running(
        "--backend NAME", "What runs the arithmetic.", "auto", choices=("auto", "numpy", "numba")
    )
    threads: int | None = running(
        "--threads N", "How many threads compute; by default one for each core.", rule=POSITIVE
    )

    def for_reader(self) -> "ReadOptions":
        """Return those of the options that a file's reader needs."""
        from rotortool.files.base import ReadOptions

        return ReadOptions(
            self.in_format,
            self.separator,
            {"point": ".", "comma": ",", None: None}[self.decimal],
            self.encoding,
            on_bad_line=self.on_bad_line,
            tracks=self.track,
            threads=self.threads,
            images=self.writes,
        )


class Writing(Reading):
    """The options of a command that also writes a take."""

    writes = True

    out_format: str | None = writing(
        "--out-format NAME",
        "Override the format that OUT's extension implies.",
        choices=FORMATS,
        for_files=True,
    )
    on_singular: str = writing(
        "--on-singular NAME",
        "What to do with a row that has no real answer.",
        "error",
        choices=("error", "nan", "keep", "drop"),
    )
    only_tracks: bool = writing("--only-tracks", "Drop all other columns, the clock too.", False)
    keep_clock: bool = writing("--keep-clock", "With --only-tracks: keep the clock.", False)
    digits: str | int | None = writing(
        "--digits N",
        "Round results to N significant digits; keep gives them their column's decimals. "
        "A rotor that is unit to that rounding then keeps its text.",
        rule=Rule(_is_digits, "a whole number above 0, or keep"),
    )


def parsed_length(length: str | float) -> tuple[float, str | None] | None:
    """Parse a length such as "20mm" into (amount, unit), or return None if it is malformed.

    A bare number has the unit None, and is in the file's own unit.
    """
    match = _LENGTH.fullmatch(str(length).strip())
    return (float(match[1]), match[2]) if match else None


def parsed_gap(gap: str | int) -> tuple[Fraction, str | None] | None:
    """Parse a time such as "0.25s" into (amount, unit), or return None if it is malformed.

    A bare whole number has the unit None, and counts samples or rows.
    """
    match = _GAP.fullmatch(str(gap).strip())
    if match and (match[2] or Fraction(match[1]).denominator == 1):
        return Fraction(match[1]), match[2]
    return None


MAX_GAP = flag(
    "--max-gap GAP",
    "The longest gap to bridge: in samples, or a time such as 0.25s.",
    "10",
    rule=Rule(lambda gap: bool(parsed_gap(gap)), "a number of samples, or a time such as 0.25s"),
)
MAX_ERROR = flag(
    "--max-error LENGTH",
    "Fill a marker's gap only if its estimated error is at most this.",
    "20mm",
    rule=Rule(lambda length: bool(parsed_length(length)), "a length such as 20mm or 0.02m"),
)
SHORTEST = flag(
    "--shortest/--no-shortest",
    "Whether R may become -R to go the short way. On for pose layouts and for interpolate.",
)
FRAME = flag("--frame NAME", "The axes of the rates.", "body", choices=("body", "world"))
SCHEDULER = running(
    "--scheduler ADDRESS", "Run a folder's files on this Dask cluster.", for_files=True
)
