"""Find the separator of a text for `TextReader`: the one under which header and rows agree.

`sample` has the last of a text's first lines that are no comments, and so are likely to be data. A
row is a line's cells under some separator, and `SPACES` stands for any run of spaces and tabs.
"""

import math
import re
from collections import Counter

from rotortool.files.packed import MAX_PARTS, is_labelled, numbers_in
from rotortool.files.text.dialect import COMMENT_MARKS, SEPARATORS, SPACES, count_values, split
from rotortool.files.text.header import find_header

_LABELS = re.compile(r'[\s{"]*+[A-Za-z](?:[^:=,;\t]*+[:=][^A-Za-z:=]*+){3}')
_LABEL_OR_TIME = re.compile(r"[^\W\d_]|\d:\d")
_NEARLY_AS_GOOD = 0.75
"""Spaces also find the numbers inside labels such as `cam 1`, and must not win by those."""
_FEWEST_VALUES = 3
"""A row has at least the three numbers of a rotation vector."""


def find_separator(lines: list[str], sample: list[str]) -> str:
    """Return the separator of a text's first `lines`. `sample` has the last of those lines."""
    sample = sample or [line for line in lines if line.strip()][-1:]
    if _is_one_cell(sample[-3:]):
        return "|"
    scores = {separator: _numbers_between(sample, separator) for separator in SEPARATORS.values()}
    likely = _by_numbers(sample, scores)
    rivals = [s for s in scores if s not in (likely, SPACES) and scores[s] >= _FEWEST_VALUES]
    if not rivals or (likely != SPACES and _header_agrees(lines, sample, likely)):
        return likely
    for rival in rivals:
        if _header_agrees(lines, sample, rival):
            return rival
    if likely != SPACES or _header_agrees(lines, sample, likely):
        return likely
    return next((rival for rival in rivals if _leaves_only_labels(sample, rival)), likely)


def _by_numbers(lines: list[str], scores: dict[str, float]) -> str:
    """Return the separator that splits the lines into the most numbers or, failing any, cells.

    `scores` has the result of `_numbers_between` for each separator, in order of preference.
    """
    last = lines[-1] if lines else ""
    good = [s for s, found in scores.items() if 0 < found >= _NEARLY_AS_GOOD * max(scores.values())]
    widths = {s: width for s in SEPARATORS.values() if (width := len(split(last, s))) > 1}
    if widths.keys() & good:
        return good[0]
    if values := count_values(last.strip(' "')):  # a last line that is cut off, or one column
        return good[0] if good and values == 1 else ","
    delimiters = [separator for separator in widths if separator != SPACES]
    return max(delimiters, key=widths.__getitem__, default=[*good, *widths, ","][0])


def _is_one_cell(lines: list[str]) -> bool:
    """Whether the lines label their own numbers, as in `w:1, x:0, y:0, z:0`, and are best whole."""
    labelled = [line for line in lines if _LABELS.match(line) and is_labelled(line.strip())]
    return 2 * len(labelled) > len(lines) and len(numbers_in(labelled[0].strip())) <= MAX_PARTS


def _numbers_between(lines: list[str], separator: str) -> float:
    """Score a separator by the numbers it sets apart. Two rows of data outweigh ten settings.

    The score is the Euclidean norm of the counts of numbers in the lines that it splits.
    """
    rows = (split(line, separator) for line in lines if separator in line or separator == SPACES)
    return math.hypot(*(sum(map(count_values, row)) for row in rows if len(row) > 1))


def _header_agrees(lines: list[str], sample: list[str], separator: str) -> bool:
    """Whether a separator cuts a line of names into as many cells as most rows of numbers."""
    rows = _usual_rows(sample, separator)
    if not rows or max(sum(map(count_values, row)) for row in rows[-3:]) < _FEWEST_VALUES:
        return False
    header = find_header(lines, sample, separator)
    if not header.names:
        return False
    names = split(lines[header.names_line].strip(" ").lstrip("".join(COMMENT_MARKS)), separator)
    return len(rows[-1]) - (not rows[-1][-1]) <= len(names) <= len(rows[-1])


def _leaves_only_labels(sample: list[str], separator: str) -> bool:
    """Whether a separator cuts rows into just numbers and labels, such as `Subject 1 trial 2`."""
    rows = _usual_rows(sample, separator)[-3:]
    others = (cell for row in rows for cell in row if cell and not count_values(cell))
    enough = all(sum(map(count_values, row)) > _FEWEST_VALUES for row in rows)
    return bool(rows) and enough and all(map(_LABEL_OR_TIME.search, others))


def _usual_rows(sample: list[str], separator: str) -> list[list[str]]:
    """Return the rows of the most common width, or nothing if fewer than half have it."""
    rows = [split(line, separator) for line in sample]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    return [row for row in rows if len(row) == width > 1] if 2 * count >= len(rows) else []
