"""Find and update the rate and the count of rows in a preamble: the lines above a text's data.

`TextWriter` uses this to keep a header true when the rows are new.
"""

import re

RATE_NAMES = (
    r"sampl\w+[ _]?(?:rate|freq\w*)|(?:output|update|data|frame)[ _]?rate|\bfrequency|\bfps|\bfs"
)
ABOVE_A_BARE_RATE = r"\A\W*(?:objects|segments|joints|model outputs)\W+"
"""Vicon puts the number below the section's title."""
_IS = rb"[ \t\":=,;]++"
_NUMBER = rb"(?P<number>\d+(?:[.,]\d+(?= *k?hz|[\"\s;]|$)|\.\d+)?)"
_RATE = re.compile(
    # The rates of the cameras and of the analog channels are not that of the rows.
    rb"(?<!capture )(?<!analog[ _])(?<!camera )(?:%b)(?: ?[\[(]hz[\])])?%b%b(?P<kilo> ?khz)?"
    % (RATE_NAMES.encode(), _IS, _NUMBER),
    re.IGNORECASE,
)
_BARE_RATE = re.compile(ABOVE_A_BARE_RATE.encode() + rb"(?P<number>\d+(?:\.\d+)?)", re.IGNORECASE)
_ROWS = re.compile(
    rb"\b(?:total exported frames|n_?rows|datarows|"
    rb"(?:no|num|number)[ _.]*(?:of[ _])?(?:frames|rows|samples|poses)|"
    rb"(?:frame|row|sample)[ _]?count|(?<![\w ] )(?:frames|rows|samples))%b(?P<number>\d+)(?!\.\d)"
    % _IS,
    re.IGNORECASE,
)
_OPENSIM = re.compile(r"^endheader\s*$", re.IGNORECASE | re.MULTILINE)


def is_opensim(preamble: str) -> bool:
    """Whether a preamble is the header of a `.sto` or `.mot` file."""
    return bool(_OPENSIM.search(preamble))


def states_rate(preamble: bytes) -> bool:
    """Whether a preamble gives the rate of the rows."""
    return bool(_RATE.search(preamble) or _BARE_RATE.search(preamble))


def counts_rows(preamble: bytes) -> bool:
    """Whether a preamble gives the number of rows."""
    return bool(_ROWS.search(preamble))


def with_rows(preamble: bytes, rows: int) -> bytes:
    """Return a preamble with another number of rows, wherever it gives that."""
    return _ROWS.sub(lambda found: _replaced(found, b"%d" % rows), preamble)


def with_rate(preamble: bytes, hertz: float) -> bytes:
    """Return a preamble with another rate, wherever it gives that."""

    def restated(found: re.Match[bytes]) -> bytes:
        rate = hertz / 1000 if found.groupdict().get("kilo") else hertz
        return _replaced(found, _spelled_like(found["number"], rate))

    return _BARE_RATE.sub(restated, _RATE.sub(restated, preamble))


def _replaced(found: re.Match[bytes], number: bytes) -> bytes:
    """Return the matched text with other digits in its group `number`."""
    start, stop = found.span("number")
    return found.string[found.start() : start] + number + found.string[stop : found.end()]


def _spelled_like(old: bytes, number: float) -> bytes:
    """Print a number with the decimal mark of an old one, and with its decimals if they suffice.

    `old` is the text of the number that it replaces.
    """
    decimals = len(old.replace(b",", b".").partition(b".")[2])
    text = f"{number:.{decimals}f}"
    text = text if float(text) == number else repr(number)
    return text.replace(".", "," if b"," in old else ".").encode()
