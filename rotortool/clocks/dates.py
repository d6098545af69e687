"""Parse times that are written as text to nanoseconds since 1970, and print them in that style.

A form is one of the patterns in `_FORMS`, and its named groups are fields. `a`, `b` and `c` are the
three numbers of a day whose order is open, `name` is a month's name, and `half` is AM or PM.
`TimeColumnSearch` uses a `DateStyle` to tell whether a column has times, and `DateClock` to read
and write them.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from rotortool.array_types import Indices, Mask
from rotortool.clocks import calendar, zones
from rotortool.clocks.units import DAY, HOUR, MINUTE
from rotortool.files import arrow, cells
from rotortool.files import compute as pc

SECOND = 10**9
"""One second in nanoseconds."""
EXAMPLES = 100
"""The leading cells that show a column's style."""
ORDERS = ("dmy", "mdy", "ymd")
"""What the three numbers of 01/02/03 may be."""

_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Thursday Friday Saturday Sunday Monday Tuesday Wednesday"
_NAMES = {"name": _MONTHS.split(), "weekday": _WEEKDAYS.split()}

_NAME = f"(?P<name>(?i:{'|'.join(name[:3] for name in _NAMES['name'])})[A-Za-z]*)"
_WEEKDAY = r"(?:(?P<weekday>[A-Za-z]{3,9}),? )?"
_DAY, _YEAR = r"(?P<day>\d\d?)", r"(?P<year>\d{4})"
_FRACTION = r"(?:[.,:](?P<fraction>\d{1,9}))?"
_SPACE = "[ \u00a0\u202f]"
"""Browsers and Java put a no-break space before AM and PM."""
_HALF = rf"(?:{_SPACE}?(?P<half>[AaPp]\.?[Mm]\.?))?"
_OFFSET = r"(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?(?: \(.*\))?|(?:UTC|GMT)[+-]\d(?::\d\d)?"
_ZONE = rf"(?P<zone> ?(?:Z|{_OFFSET}|[A-Z]{{3,5}}))?"
_TIME = rf"(?P<hour>\d{{1,3}}):(?P<minute>\d\d?)(?::(?P<second>\d\d?){_FRACTION})?{_HALF}"
_TIMES = (
    _TIME,
    rf"(?P<hour>\d\d?)[._-](?P<minute>\d\d)[._-](?P<second>\d\d){_FRACTION}{_HALF}",
    rf"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d){_FRACTION}",
)
_DAYS = (
    rf"{_YEAR}[-/._](?P<month>\d\d?)[-/._]{_DAY}",
    r"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<c>\d{4}|\d\d)",
    rf"{_WEEKDAY}{_DAY}[- /]{_NAME}[- /](?P<year>\d{{4}}|\d\d)",
    rf"{_WEEKDAY}{_NAME} +{_DAY},? {_YEAR}",
    rf"{_YEAR}[- /]{_NAME}[- /]{_DAY}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<days>\d{1,5}) days?",
)
_FORMS = (
    *(rf"{day}(?:(?:,?[ \t]+|[T_:-]){time})?{_ZONE}" for day in _DAYS for time in _TIMES),
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_TIME}{_ZONE} {_YEAR}",  # C's ctime, and `date`
    _TIME + _ZONE,
    r"(?P<minute>\d{1,4}):(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?",
)
"""The ways to write a time. Python and Arrow read these patterns alike."""
_TO_MICROSECONDS = re.compile(
    r"(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d\.\d\d\.\d{4}|0 days|)"
    r"(?:(?:[T ]|^)\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)?(?:Z| ?UTC| ?[+-][\d:]+)?"
)
"""ISO 8601 and its near kin, which are written with every digit of a tick."""
_SHORT_FIELDS = ("a", "b", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class DateStyle:
    """The way in which a column writes its times, with the methods that read and write them."""

    form: str
    fields: Mapping[str, str]
    """The name of each field in order, with the text before it."""
    example: Mapping[str, str]
    """The text of each field in the cell that has the most decimals."""
    unpadded: frozenset[str]
    """The fields that are written with no leading zero."""
    places: int
    """The fewest decimals of a second that are written."""
    order: str = ORDERS[0]

    @classmethod
    def of(cls, column: pa.Array) -> "DateStyle | None":
        """Return the style of a column's first cells, or None if they are no times."""
        if not arrow.is_string(column.type):
            return None
        texts = arrow.texts_of(_bare(column[: 15 * EXAMPLES]).drop_null()[:EXAMPLES])
        longest = max(texts, key=len, default="")
        form = next((form for form in _FORMS if re.fullmatch(form, longest, re.ASCII)), None)
        if form is None or longest.isdecimal():
            return None
        found = [match for text in texts if (match := re.fullmatch(form, text, re.ASCII))]
        example = max(found, key=lambda match: (len(match["fraction"] or ""), len(match[0])))
        places = len(example["fraction"] or "")
        if _TO_MICROSECONDS.fullmatch(example[0]):
            places = 9 if places > 6 else 6
        style = cls(form, dict(_fields(example)), example.groupdict(""), _unpadded(found), places)
        # Two digits after a third colon count frames of video, at a rate that is not given.
        return None if style.counts_milliseconds and places != 3 else style

    @property
    def counts_milliseconds(self) -> bool:
        """Whether the fraction is a number of its own, as the 5 of 10:15:00:5."""
        return self.fields["fraction"] == ":"

    @property
    def unit(self) -> str:
        """The unit of its clock's ticks: `ms`, `us` or `ns`."""
        return "ms" if self.counts_milliseconds else "ns" if self.places > 6 else "us"

    @property
    def has_day(self) -> bool:
        """Whether it tells one day from the next."""
        return bool(self.fields.keys() & {"day", "days", "a"})

    @property
    def offset(self) -> int:
        """The seconds by which its zone is ahead of UTC."""
        return zones.offset(self.example.get("zone", ""))

    def orders(self) -> list["DateStyle"]:
        """Return this style in each order of day, month and year that its looks allow."""
        if "a" not in self.fields:
            return [self]
        orders = ORDERS if len(self.example["c"]) == 2 else ORDERS[:2]
        return [replace(self, order=order) for order in orders]

    def read(self, column: pa.Array) -> pa.Array:
        """Return a column as int64 nanoseconds. Raise BadCell at the first cell that is no time."""
        times, bad = self.attempt(column)
        if bad.any():
            row = int(bad.argmax())
            cell = arrow.texts_of(cells.bare(column[row : row + 1]))[0].replace("\t", " ")
            raise cells.BadCell(row, cell, "is not a time in the form of those above")
        return times

    def attempt(self, column: pa.Array) -> tuple[pa.Array, Mask]:
        """Return int64 nanoseconds, and a mask of the filled cells that are no time in this style.

        Those cells are null, as the empty ones are.
        """
        text = _bare(column)
        if (quick := self._as_iso(text)) is not None:
            return quick, np.zeros(len(text), bool)
        found = pc.extract_regex(text, f"^(?:{self.form})$")
        parts = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
        seconds, valid = self._seconds(parts)
        valid &= arrow.validity(found)
        if self.counts_milliseconds:
            beyond = _integers(parts["fraction"]) * 10**6
        else:
            beyond = _integers(pc.utf8_rpad(parts["fraction"], 9, "0"))
        return arrow.wrap(seconds * SECOND + beyond, valid), arrow.validity(text) & ~valid

    def write(self, nanoseconds: Indices) -> pa.Array:
        """Return the text of some times, in the zone of the style's example."""
        seconds, beyond = np.divmod(nanoseconds, SECOND)
        numbers = self._numbers(seconds + self.offset)
        parts: list[pa.Array | str] = []
        for field, before in self.fields.items():
            if field == "fraction":
                parts.append(self._fraction(beyond))
            else:
                parts += [before, self._text(field, numbers)]
        return arrow.concatenate(*parts)

    def _as_iso(self, text: pa.Array) -> pa.Array | None:
        """Return nanoseconds if all cells are ISO 8601, and otherwise None.

        Arrow reads that ten times as fast as it matches a pattern.
        """
        if (self.fields.get("month"), self.fields.get("day")) != ("-", "-"):
            return None
        kind = pa.timestamp("ns", "UTC" if self.example["zone"] else None)
        try:
            text[:EXAMPLES].cast(kind)  # a cast that fails builds an error for every cell
            return text.cast(kind).view(pa.int64())
        except (pa.ArrowInvalid, UnicodeDecodeError):
            return None

    @cached_property
    def _meanings(self) -> dict[str, str]:
        """What the three numbers of a day are, where its looks do not say."""
        words = {"d": "day", "m": "month", "y": "year"}
        return {field: words[letter] for field, letter in zip("abc", self.order, strict=True)}

    def _seconds(self, parts: dict[str, pa.Array]) -> tuple[Indices, Mask]:
        """Return the whole seconds in UTC for the text of each field, and which rows are valid.

        `parts` has a column of text for each field. Both results are (n,).
        """
        parts = {self._meanings.get(field, field): part for field, part in parts.items()}
        second, minute = _integers(parts["second"]), _integers(parts["minute"])
        seconds, valid = minute * MINUTE + second, second <= 60
        if "hour" not in parts:
            return seconds, valid
        hour = _integers(parts["hour"])
        if "half" in parts:
            half = _by_word(parts["half"], lambda word: "ap".find(word[:1].lower() or "?"))
            hour = np.where(half < 0, hour, hour % 12 + 12 * half)
        offsets = _by_word(parts["zone"], self._offset_if_known)
        valid &= (minute < 60) & (offsets != DAY)
        seconds = seconds + hour * HOUR - offsets
        if "days" in parts:
            return seconds + _integers(parts["days"]) * DAY, valid
        if not self.has_day:
            return seconds, valid
        month = _by_word(parts["name"], _month) if "name" in parts else _integers(parts["month"])
        year = _integers(parts["year"])
        is_year = (year >= 100) | (arrow.unwrap(pc.binary_length(parts["year"])) == 2)
        valid &= (hour < 24) & is_year
        days, exist = calendar.days_of(year, month, _integers(parts["day"]))
        return seconds + days * DAY, valid & exist

    def _offset_if_known(self, zone: str) -> int:
        """Return a zone's seconds ahead of UTC, or `DAY` if it cannot be compared with ours.

        A zone of unknown name is usable only as long as every cell has the same one.
        """
        usual = self.example["zone"]
        placed = zones.is_placed(zone) and zones.is_placed(usual)
        return zones.offset(zone) if zone == usual or placed else DAY

    def _numbers(self, seconds: Indices) -> dict[str, Indices]:
        """Split local seconds into the number of each field. A word is given by its index."""
        if "hour" not in self.fields:
            return dict(zip(("minute", "second"), np.divmod(seconds, MINUTE), strict=True))
        if not self.has_day:
            seconds = np.where(seconds < 0, seconds % DAY, seconds)
        days, seconds = np.divmod(seconds, DAY) if self.has_day else (0 * seconds, seconds)
        hour = seconds // HOUR
        numbers = {"minute": seconds // MINUTE % 60, "second": seconds % 60, "days": days}
        numbers |= {"hour": (hour + 11) % 12 + 1 if "half" in self.fields else hour}
        numbers |= zip(("year", "month", "day"), calendar.dates_of(days), strict=True)
        return numbers | {"half": hour // 12, "weekday": days % 7, "name": numbers["month"] - 1}

    def _text(self, field: str, numbers: Mapping[str, Indices]) -> pa.Array | str:
        """Return the text of one field for each time. The zone is one string for all.

        `numbers` has each field's number for every time, or for a word its index.
        """
        like = self.example.get(field, "")
        if field == "zone":
            return like
        meaning = self._meanings.get(field, field)
        if field in ("name", "weekday", "half"):
            return arrow.take(arrow.strings(_words_like(field, like)), numbers[field])
        two_digits = meaning == "year" and len(like) == 2
        text = arrow.wrap(numbers[meaning] % 100 if two_digits else numbers[meaning])
        if field in self.unpadded or field == "days":
            return text.cast(pa.string())
        is_ctime = field == "day" and [*self.fields][-1] == "year" and like[0] != "0"
        return pc.utf8_lpad(text.cast(pa.string()), 2, " " if is_ctime else "0")

    def _fraction(self, nanoseconds: Indices) -> pa.Array:
        """Return the decimal mark with the style's decimals, and any more that a time has."""
        digits = pc.utf8_lpad(arrow.wrap(nanoseconds).cast(pa.string()), 9, "0")
        digits = pc.utf8_rpad(pc.ascii_rtrim(digits, "0"), self.places, "0")
        mark = self.fields["fraction"]
        return pc.ascii_rtrim(arrow.concatenate(mark, digits), mark)


def _bare(column: pa.Array) -> pa.Array:
    """Return cells without padding and quotes, and with null for those that stand for no value."""
    return cells.without_placeholders(cells.bare(column))


def _fields(example: re.Match[str]) -> Iterator[tuple[str, str]]:
    """Yield each field of a time with the text before it, and any that finer times would need.

    `example` is the match of one cell against its form.
    """
    given = [field for field, text in example.groupdict().items() if text]
    before, end = {}, 0
    for field in given:
        before[field] = re.sub(" +", " ", example.string[end : example.start(field)])
        end = example.end(field)
    between = "T" if before.get("month") in ("-", "/", ".") or before.get("b") == "." else " "
    lacking = {"hour": between, "minute": ":", "second": ":", "fraction": "."}
    for field in example.groupdict():
        if field in before or field in lacking:
            yield field, before.get(field, lacking.get(field, ""))


def _unpadded(examples: list[re.Match[str]]) -> frozenset[str]:
    """Return the fields with no leading zero. One that is never under 10 follows its neighbour.

    `examples` are the matches of a column's first cells against their form.
    """
    seen = {f: [m.groupdict().get(f) or "10" for m in examples] for f in _SHORT_FIELDS}
    short = {field for field, texts in seen.items() if min(map(len, texts)) == 1}
    padded = {field for field, texts in seen.items() if min(texts).startswith("0")}
    if examples[0].re.pattern.endswith(_YEAR):
        short.discard("day")  # ctime pads it with a space
    if short & {"a", "b", "month", "day"}:
        short |= {"a", "b", "month", "day", "hour"}
    if examples[0].groupdict().get("half"):
        short.add("hour")
    return frozenset(short - padded)


def _words_like(field: str, like: str) -> list[str]:
    """Return the months, the weekdays or AM and PM, as long and in the same case as an example.

    `field` is `name`, `weekday` or `half`, and `like` is that field's text in the example.
    """
    if field == "half":
        words = [letter + like[1:].upper() for letter in "AP"]
    else:
        words = [word if len(like) > 3 else word[:3] for word in _NAMES[field]]
    return [w.upper() if like.isupper() else w.lower() if like.islower() else w for w in words]


def _month(name: str) -> int:
    """Return the number of a month's name, from 1, or 0 if it is none."""
    return next((i for i, m in enumerate(_NAMES["name"], 1) if m[:3] == name[:3].title()), 0)


def _integers(digits: pa.Array) -> Indices:
    """Parse cells of digits. An empty one is 0."""
    return arrow.unwrap(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()))


def _by_word(words: pa.Array, value: Callable[[str], int]) -> Indices:
    """Return `value(word)` for each cell, calling it only once for each different word."""
    encoded = words.fill_null(arrow.literal("")).dictionary_encode()
    values = np.array([value(word) for word in arrow.texts_of(encoded.dictionary)], np.int64)
    return values.take(arrow.unwrap(encoded.indices))
