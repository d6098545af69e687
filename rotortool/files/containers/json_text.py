"""A JSON text whose numbers can be changed one by one, and all else stays as it was written."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.files.containers.container import Array

MAX_BYTES = 256 << 20
"""The text is held whole, and takes about twenty times its size."""
MAX_DEPTH = 100

_BETWEEN = rb'(?:[^"\d\-NInft]++|"(?:[^"\\]++|\\.)*+"?)*+'
_LITERAL = rb"-?(?:0|[1-9]\d*+)(?:\.\d++)?(?:[eE][-+]?\d++)?|NaN|-?Infinity|null|true|false"
_PIECES = re.compile(rb"(%b)(?:(%b)|(.)|\Z)" % (_BETWEEN, _LITERAL), re.DOTALL)
_SPACE = re.compile(r"[\s\ufeff]*")
_WORDS = {b"null": b"nan", b"true": b"nan", b"false": b"nan"}


class JsonText:
    """One JSON value, or several in a row. NaN and Infinity are read as Python writes them.

    In `values`, each number, null, true and false is replaced by its index among `literals`.
    """

    def __init__(self, name: str, text: bytes) -> None:
        self._name = name
        self._between, self.literals, bad_line_log = map(
            list, zip(*_PIECES.findall(text), strict=True)
        )
        if any(bad_line_log):
            first = next(index for index, stray in enumerate(bad_line_log) if stray)
            line = 1 + sum(piece.count(b"\n") for piece in self._between[: first + 1])
            raise self._damaged(line, "this is no number, string or bracket")
        self.values = list(self._parsed())
        cells = np.array([_WORDS.get(each, each) or b"nan" for each in self.literals], object)
        self.numbers: Array = np.fromiter(map(float, cells), float, len(cells))
        """The value of each literal; NaN for null, true and false."""
        self.is_truth: Array = np.array([each in (b"true", b"false") for each in self.literals])

    def with_literals(self, new: Mapping[int, bytes]) -> bytes:
        """The text with some literals replaced."""
        pieces = [b""] * (2 * len(self.literals))
        pieces[::2], pieces[1::2] = self._between, self.literals
        for index, literal in new.items():
            pieces[2 * index + 1] = literal
        return b"".join(pieces)

    def _parsed(self) -> Iterator[Any]:
        indices = {i: b" %d " % i for i, literal in enumerate(self.literals) if literal}
        text = self.with_literals(indices).decode(errors="replace")
        decoder, at = json.JSONDecoder(), 0
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            try:
                value, at = decoder.raw_decode(text, space.end())
            except json.JSONDecodeError as error:
                raise self._damaged(error.lineno, error.msg.removesuffix(" at")) from None
            except RecursionError:
                raise too_deep(self._name) from None
            yield value

    def _damaged(self, line: int, detail: str) -> RotortoolError:
        problem = f"the JSON is cut off or damaged ({detail})"
        return RotortoolError(f"{self._name}, line {line}: {problem}")


def too_deep(name: str) -> RotortoolError:
    """The error for a text that is past the limit."""
    return RotortoolError(f"{name}: the JSON is nested more than {MAX_DEPTH} deep")
