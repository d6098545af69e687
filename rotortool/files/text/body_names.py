"""Join the names of bodies to those of their columns, for `header`.

A header may name a body in a row above its columns, in an empty column before them, or in a list on
a line of its own.

A row is the cells of a line, and `names` has a name for each column. `above` has the lines above
the names or the data, from the top down.
"""

import re
from collections import Counter

from rotortool.files.text.dialect import FEWEST_NUMBERS, SPACES, is_comment, is_text, split, trimmed

_ROWS_THAT_NAME_NOTHING = {"id", "type", "parent", "scorer"}
"""Labels of header rows that describe a body without naming it (Motive, DeepLabCut)."""
_DESCRIPTION = re.compile(r"(?:Rigid Body|Bone)(?: Marker)?|Marker|[0-9A-F]{16,}|")
"""The cells of such rows, where they have no label (older Motive)."""
_AXIS = re.compile(r"q?[wxyz]", re.IGNORECASE)
_BODY_LISTS = {"BODY_NAMES"}
"""Keys of preamble lines that list the bodies for which the columns repeat (Qualisys)."""


def upper_rows(above: list[str], names: list[str], separator: str) -> list[list[str]]:
    """Return the rows just above the names that belong to the header, such as a row of bodies.

    They are split at `separator`, and come from the top down. The list is empty if there are none.
    """
    rows: list[list[str]] = []
    for line in reversed(above):
        row = split(line, separator)
        spans_columns = len(row) == len(names) if separator == SPACES else 2 * len(row) > len(names)
        if is_comment(line) or not any(row) or not spans_columns:
            break
        so_far = [name for name in joined(rows, names) if name]
        labels = sum(map(is_text, row))
        if row[0] and (len(set(so_far)) == len(so_far) or labels < 2):
            break
        rows.insert(0, row)
    return rows


def joined(upper: list[list[str]], names: list[str]) -> list[str]:
    """Prefix each name with the labels above it. A label covers the blank cells to its right.

    `upper` has the header's rows above `names`. Rows of IDs or types give no labels.
    """
    rows = []
    for row in upper:
        names = names + [""] * (len(trimmed(row)) - len(names))
    for row in upper:
        label = next(filter(None, row))
        ids = len(upper) > FEWEST_NUMBERS and label != "Name" and not any(map(is_text, row))
        if label.lower() in _ROWS_THAT_NAME_NOTHING or ids or all(map(_DESCRIPTION.fullmatch, row)):
            continue
        row = row + [""] * (len(names) - len(row))
        if label == "Name" and not row[0]:
            row[row.index(label)] = ""
        for i in range(1, len(names)):
            row[i] = row[i] or row[i - 1]
        rows.append(row)
    return [
        " ".join(filter(None, [*(row[i] for row in rows), name])) for i, name in enumerate(names)
    ]


def under_titles(names: list[str], data: list[list[str]]) -> list[str]:
    """Prefix repeated axes with the empty column before them, as in `hip,X,Y,Z,knee,X,Y,Z`.

    `data` has some rows of data, which show what columns are empty. The result is like `hip X`.
    """
    counts, title, result = Counter(names), "", list(names)
    for i, name in enumerate(names[: len(data[0])]):
        if title and _AXIS.fullmatch(name):
            result[i] = f"{title} {name}"
        else:
            repeats = counts["".join(names[i + 1 : i + 2])] > 1 and not _AXIS.fullmatch(name)
            title = name if repeats and not any(row[i] for row in data) else ""
    return result


def listed_bodies(above: list[str]) -> list[str]:
    """Return the bodies that a line above the header lists, or nothing."""
    rows = (split(line, "\t") for line in above)
    return next((trimmed(row[1:]) for row in rows if row[0] in _BODY_LISTS), [])


def for_each_body(row: list[str], bodies: list[str], width: int) -> list[str]:
    """Name the columns that repeat for each of the listed `bodies`, or return nothing.

    `row` names the first body's columns, from its `X` on. A blank column stands between two bodies.
    If that gives fewer names than the table's `width` in columns, `row` is returned as it is.
    """
    if not bodies or row[0] in _BODY_LISTS or sum(map(is_text, row)) <= FEWEST_NUMBERS:
        return []
    first = next((i for i, name in enumerate(row) if name.split()[-1:] == ["X"]), 0)
    block = [*row[first:], ""]
    block = block[: block.index("") + 1]
    block[0] = block[0].removeprefix(bodies[0]).strip()
    names = row[:first] + [name and f"{body} {name}" for body in bodies for name in block]
    names[-1:] = row[len(names) - 1 :]  # any further columns, such as that of `repair --mark`
    return names if len(names) >= width else row
