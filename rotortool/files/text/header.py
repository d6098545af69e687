"""Find where the data of a text starts, and what the lines above it call its columns.

`TextReader` calls this with the first lines of a file. Throughout, `numeric` says for each column
whether it holds numbers, and `width` is the number of columns.

A line is a string with no line end, a row is its cells under `separator`, and `index` is a line's
place in `lines`. A setting is a line such as `Rate,100`, and a garbled row is one of data with text
where numbers belong.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from rotortool.files.text.body_names import (
    for_each_body,
    joined,
    listed_bodies,
    under_titles,
    upper_rows,
)
from rotortool.files.text.dialect import (
    COMMENT_MARKS,
    FEWEST_NUMBERS,
    SPACES,
    count_values,
    is_comment,
    is_text,
    split,
    trimmed,
)

_UNIT = re.compile(
    r"[\[(].*[\])]|-|1|%|a\.?u\.?|none|unitless|no[ _]units?|"
    r"(?:[mcunµμk]?(?:m|s|t|pa|g|v|n|hz)|°|"
    r"sec(?:onds?)?|rad(?:ians?)?|deg(?:rees?)?|frames?|met(?:er|re)s?)"
    r"(?: ?[cf]|[/^²³ *·][\w/^²³ *·-]*)?",
    re.IGNORECASE,
)
_HEADER_ROWS = 10
"""The most rows that a header has. More of one width are data, even if no number is seen."""


@dataclass
class Header:
    """The layout of the lines above the data, and the names and units that they give."""

    data_start: int
    """The index of the first line of data."""
    width: int
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    name_lines: range = range(0)
    """The indices of the lines that have a cell for each column."""
    names_line: int = 0
    """The index of the line that has the names themselves, among `name_lines`."""
    comment: str = ""
    """The comment mark before the names, if they have one."""
    labels_first: bool = False
    """Whether the first column is text, so that a full row with a comment mark is data."""


def find_header(lines: list[str], sample: list[str], separator: str) -> Header:
    """Find the header among a text's first `lines`. `sample` has the last of those lines.

    Those in `sample` are no comments, and so are likely to be data. The result has no names if the
    file gives none.
    """
    sample = [line for line in sample if separator != SPACES or line.strip()]
    rows = [split(line, separator) for line in sample]
    if not rows or _ends_in_names(rows):
        end = max((i + 1 for i, line in enumerate(lines) if line.strip()), default=0)
        if rows:
            end = max(i for i, line in enumerate(lines) if line == sample[-1]) + 1
        width = len(trimmed(_uncommented(lines[end - 1], separator)[1])) if end else 0
        return _named(lines, end, separator, [True] * width, width, may_have_units=end > 1)
    # The table's width is that of the rows with the most numbers.
    weights = Counter[int]()
    for row in rows:
        weights[len(row)] += sum(map(count_values, row)) ** 2 + 1
    typical = [row for row in rows if len(row) == weights.most_common(1)[0][0]]
    counts = [sum(map(count_values, row)) for row in typical]
    data = [row for row, count in zip(typical, counts, strict=True) if 2 * count > max(counts)]
    data = data or typical[-1:]
    numeric = [2 * sum(map(is_text, column)) <= len(column) for column in zip(*data, strict=True)]
    start = _first_data_line(lines, separator, numeric, min(FEWEST_NUMBERS, max(counts)))
    if _counts_columns(split(lines[start], separator), data):
        return Header(start + 1, len(numeric), [], [], range(start, start + 1), start)
    named = partial(_named, lines, start, separator, numeric, max(len(trimmed(r)) for r in data))
    # `t,s,e12` may be units, but only if there are names above it.
    header = named(may_have_units=True)
    if not header.names:
        header = named()
    header.labels_first = not numeric[0]
    header.names = under_titles(header.names, data)
    return header


def stacked_header(lines: list[str], separator: str, bodies_line: int) -> Header:
    """Return the header of a table that is known to have a line each of bodies, names and units.

    `bodies_line` is the index of the first of the three among `lines`.
    """
    bodies, names, units = (split(line, separator) for line in lines[bodies_line:][:3])
    names, end = joined([bodies], trimmed(names)), bodies_line + 3
    return Header(end, len(names), names, units, range(bodies_line, end), bodies_line + 1)


def _ends_in_names(rows: list[list[str]]) -> bool:
    """Whether the text is a header with no rows. One of the names may be `1`.

    `rows` has the cells of its last lines.
    """
    last = trimmed(rows[-1])
    numbers = [cell for cell in last if count_values(cell)]
    if sum(len(row) == len(rows[-1]) > FEWEST_NUMBERS for row in rows) > _HEADER_ROWS:
        return False
    if not last or numbers not in ([], ["1"]) or len(last) == len(numbers):
        return False
    if numbers:
        return all(len(row) != len(rows[-1]) for row in rows[:-1])
    numeric = (row for row in rows if 2 * sum(map(is_text, row)) < sum(map(count_values, row)))
    return not any(len(row) > 1 or len(last) == 1 for row in numeric)


def _first_data_line(lines: list[str], separator: str, numeric: list[bool], fewest: int) -> int:
    """Return the index of the first line with `fewest` numbers, and no text where numbers belong.

    Numbers that do not fill a row are settings, or the bodies' IDs, if names follow them. If every
    line with enough numbers has such text, return the first of them, and failing that 0.
    """
    found: list[int] = []
    garbled = None
    for index, line in enumerate(lines):
        if not line.strip(" " if separator == "\t" else None) or (numeric[0] and is_comment(line)):
            continue
        row = split(line, separator)
        values, words = sum(map(count_values, row)), _count_words(row, numeric)
        if values < fewest or (is_comment(line) and len(row) != len(numeric)):
            found = [] if words >= FEWEST_NUMBERS and 2 * len(row) > len(numeric) else found
        elif words:
            garbled = index if garbled is None else garbled
        else:
            found.append(index)
            if (row[0] and len(row) == len(numeric)) or len(found) > _HEADER_ROWS:
                break
    return found[0] if found else garbled or 0


def _count_words(row: list[str], numeric: list[bool]) -> int:
    """Return how many cells of a row have text in a column of numbers."""
    return sum(is_text(cell) and (i >= len(numeric) or numeric[i]) for i, cell in enumerate(row))


def _counts_columns(row: list[str], data: list[list[str]]) -> bool:
    """Whether a row is the header `0,1,2,…` that pandas gives columns without names.

    `data` has some rows of data, one of which must have a decimal point.
    """
    labels = row[1:] if row[:1] == [""] else row
    counts = len(labels) >= FEWEST_NUMBERS and labels == [str(i) for i in range(len(labels))]
    return counts and any("." in cell for other in data for cell in other)


def _named(
    lines: list[str],
    start: int,
    separator: str,
    numeric: list[bool],
    width: int,
    *,
    may_have_units: bool = False,
) -> Header:
    """Walk up from the data at line `start`, past blank and garbled rows, to the row of names.

    Return the header, which has no names if there is no such row. If `may_have_units`, a row of
    units may stand between the names and the data. Sparse or garbled rows on the way become the
    start of the data.
    """
    units: list[str] = []
    end = None  # the line after the header, if a row of units or an index's name ends it
    index_name = ""
    bodies = listed_bodies(lines[:start])
    data = "".join(lines[start : start + 1])
    for index in range(start - 1, -1, -1):
        mark, row = _uncommented(lines[index], separator)
        filled = trimmed(row)
        strict = bool(mark) or separator == SPACES
        if not filled:
            continue
        setting = 2 * len(row) < width and not lines[index + 1].strip()  # as in `Subject 12`
        may_be_row = not (mark or setting) and end is None
        if may_be_row and (_is_data(row, numeric, width) or _is_garbled(lines, index, separator)):
            start = index
        elif (
            may_be_row
            and len(row) < FEWEST_NUMBERS
            and _follows_names(lines, index, separator, width)
        ):
            continue  # a message such as `Calibrating...`
        elif may_have_units and not (mark or units) and len(row) >= width and _is_units(row):
            units, end = row, index + 1
        elif names := (
            for_each_body(filled, bodies, width)
            or _refitted(lines[index], data, filled, separator, width)
            or _as_names(filled, width, strict=strict)
        ):
            upper = [] if mark else upper_rows(lines[:index][-_HEADER_ROWS:], names, separator)
            names = joined(upper, names)
            names[0] = index_name or names[0]
            name_lines = range(index - len(upper), end or index + 1)
            while start > name_lines.stop and _is_empty_row(lines[start - 1], separator, width):
                start -= 1
            return Header(start, len(names), names, units, name_lines, index, mark)
        elif not mark:
            if len(row) < width or len(filled) > 1 or end is not None:
                break
            # pandas writes the name of its index on a row of its own.
            index_name, end = filled[0], index + 1
    return Header(start, width)


def _uncommented(line: str, separator: str) -> tuple[str, list[str]]:
    """Return a line's comment mark, or "", and the cells after it."""
    line = line.lstrip(" ")
    mark = next((m for m in COMMENT_MARKS if line.startswith(m)), "") if is_comment(line) else ""
    if separator != SPACES:
        row = split(line.lstrip(mark), separator)
        return mark, row if len(row) > 1 or not mark else _spaced_names(row[0])
    return mark, _spaced_names(line.lstrip(mark))


def _spaced_names(line: str) -> list[str]:
    """Split a line into names at its spaces. A unit in brackets stays with the name before it."""
    names: list[str] = []
    for word in split(re.sub(r"(?<=[\w\])]),(?=\s*\w)", " ", line), SPACES):
        open_bracket = names and sum(map(names[-1].count, "[(")) > sum(map(names[-1].count, "])"))
        if names and (open_bracket or word.startswith(("[", "("))):
            names[-1] += " " + word
        else:
            names.append(word)
    return names


def _is_data(row: list[str], numeric: list[bool], width: int) -> bool:
    """Whether a line just above the data is data too, though sparse, short or garbled."""
    values, words = sum(map(count_values, row)), _count_words(row, numeric)
    one_word = words >= FEWEST_NUMBERS and len(set(filter(is_text, row))) == 1  # 0,ERR,ERR,ERR,ERR
    if one_word and count_values(row[0]):
        return True
    return values > words or (len(row) >= width > 1 and not words and not numeric[0])


def _is_garbled(lines: list[str], index: int, separator: str) -> bool:
    """Whether a line that is mostly text is a garbled first row, as the names above it show."""
    row = split(lines[index], separator)
    numbers = count_values(row[0]) or any("." in cell and count_values(cell) for cell in row)
    return (
        bool(numbers) and not _is_units(row) and _follows_names(lines, index, separator, len(row))
    )


def _follows_names(lines: list[str], index: int, separator: str, width: int) -> bool:
    """Whether one of the few lines above a line has a word of its own for each column."""
    rows = (
        split(line, separator) for line in lines[:index][-FEWEST_NUMBERS:] if not is_comment(line)
    )
    return any(len(row) == len(set(filter(is_text, row))) == width > FEWEST_NUMBERS for row in rows)


def _is_units(row: list[str]) -> bool:
    """Whether most of the filled cells of a row are units."""
    filled = [cell for cell in row if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(cell)]
    return len(filled) > 1 and len(units) > 0.6 * len(filled)


def _is_empty_row(line: str, separator: str, width: int) -> bool:
    """Whether a line has all its cells and none filled in: a missing row, not a blank line."""
    row = split(line, separator)
    return len(row) >= max(width, 2) and not any(row)


def _as_names(row: list[str], width: int, *, strict: bool) -> list[str]:
    """Return the row as names for the columns, or nothing if it is a title or a remark.

    If `strict`, as for a comment, it must have exactly one name for each column.
    """
    words = sum(map(is_text, row))
    if 2 * words < len(row) - row.count("") or words < min(width / 4, FEWEST_NUMBERS) or not words:
        return []
    if strict:
        labelled = len(row) > width > 0 and row[-width - 1].endswith(":")  # "# format: t x y z …"
        return row[-width:] if labelled or len(row) == width else []
    # A header of the wrong length is still the header: the first row that differs is an error.
    return row if len(row) >= min(width, max(FEWEST_NUMBERS, width / 2)) else []


def _refitted(line: str, data: str, row: list[str], separator: str, width: int) -> list[str]:
    """Return a name for each column from a `line` that is not split as the `data` line is.

    `row` has its cells under the data's separator. Return nothing if those fit, or if no other way
    to split it does.
    """
    if len(row) == width and all(row):
        return []
    names, cells = [name for name in row if name], split(data, separator)
    bare = line.strip().lstrip("".join(COMMENT_MARKS)).strip()
    readings = [re.split(between, bare) for between in (r"\s{2,}|\t", r"\s*[,;]\s*")]
    readings = [r for r in readings if all(r) and (separator == SPACES or len(row) == 1)]
    both_quoted = line.startswith('"') and data.startswith('"')
    if both_quoted and row[0] and cells and cells[0][:1].isdigit():
        readings.append(["", *names])  # R gives its row names no name
    readings.append(_for_each_part(names, cells))
    fitting = (
        r for r in readings if len(r) == width > FEWEST_NUMBERS and not any(map(count_values, r))
    )
    return next(fitting, [])


def _for_each_part(names: list[str], cells: list[str]) -> list[str]:
    """Name the cells into which tuples with no quotes fall: `(0.1`, `0.2` and `0.3)`.

    `cells` is a row of data, and `names` has one for each tuple or plain cell in it. The result has
    one for each cell, such as `q[0]`. It is empty if there is no tuple, or if the names do not fit.
    """
    sizes: list[int] = []
    inside = False
    for cell in trimmed(cells):
        sizes.append(sizes.pop() + 1 if inside else 1)
        inside = (inside or cell.startswith(("(", "["))) and not cell.endswith((")", "]"))
    if len(sizes) != len(names) or max(sizes, default=1) == 1:
        return []
    pairs = zip(names, sizes, strict=True)
    return [f"{name}[{i}]" if size > 1 else name for name, size in pairs for i in range(size)]
