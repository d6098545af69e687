"""The words of `--fail-on`, each of which may have a limit: `missing>1%,spikes>3,gap>0.1s`."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from rotortool.errors import RotortoolError

GAP = "gap"
"""The longest gap of a track, which is a length and no count."""
PERCENT = "%"
SECONDS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
}

_AMOUNT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)(%|[mun]?s)?")
_SPACED = re.compile(r"\s*(>)\s*|(?<=\d)\s+(?=%|[mun]?s\b)")


class Limit(NamedTuple):
    """The most that one track may have of a fault."""

    text: str
    """As the user wrote it."""
    name: str
    """A count of the report, or `GAP`."""
    amount: Fraction = Fraction(0)
    unit: str | None = None
    """`PERCENT` of the track's rows, or one of `SECONDS`; None for a number of rows."""


def parsed_limits(words: Sequence[str], counts: Mapping[str, str]) -> list[Limit]:
    """Parse the values of `--fail-on`. `counts` has the report's count for each word."""
    texts = _SPACED.sub(r"\1", " ".join(words)).replace(",", " ").split()
    return [_parsed(text, {**counts, GAP: GAP}) for text in dict.fromkeys(texts)]


def _parsed(text: str, names: Mapping[str, str]) -> Limit:
    """Parse one word such as "missing>1%". Without a limit, it allows none of the fault.

    `names` has the name in the report for each word that is allowed.
    """
    word, sign, amount = text.partition(">")
    if word not in names:
        raise RotortoolError(
            f'--fail-on: "{text}" is not one of {", ".join(names)}, '
            "with or without a limit as in 'missing>1%'"
        )
    if not sign:
        return Limit(text, names[word])
    if match := _AMOUNT.fullmatch(amount):
        number, unit = Fraction(match[1]), match[2]
        is_rows = unit is None and number.denominator == 1
        is_time = word == GAP and unit in SECONDS
        is_share = word != GAP and unit == PERCENT and number <= 100
        if is_rows or is_time or is_share:
            return Limit(text, names[word], number, unit)
    other = "a time such as 0.1s" if word == GAP else "a share of them such as 1%"
    raise RotortoolError(
        f'--fail-on: the limit in "{text}" is not a whole number of rows, or {other}'
    )
