"""Parse JSON for `json_file`, so that its numbers can be changed and all other bytes stay.

A literal is a number, null, true or false in the text. Strings are not counted as literals.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.files.containers.container import Array
from rotortool.files.text.dialect import JSON_COMMENT

MAX_BYTES = 256 << 20
"""The largest text. It is held whole, and takes about twenty times its size."""
MAX_DEPTH = 100

_BETWEEN = rb'(?:[^"\d\-NInft]++|"(?:[^"\\]++|\\.)*+"?)*+'
_LITERAL = rb"-?(?:0|[1-9]\d*+)(?:\.\d++)?(?:[eE][-+]?\d++)?|NaN|-?Infinity|null|true|false"
_PIECES = re.compile(rb"(%b)(?:(%b)|(.)|\Z)" % (_BETWEEN, _LITERAL), re.DOTALL)
_SPACE = re.compile(r"[\s\ufeff]*")
_STRING_OR_COMMENT = rb'"(?:[^"\\\n]++|\\.)*+"?|(?<!:)(?P<comment>//|/\*|#)'
"""The slashes of a URL that has lost its quotes are no comment."""
_WORDS = {b"null": b"nan", b"true": b"nan", b"false": b"nan"}


class JsonText:
    """One JSON value, or several in a row. NaN and Infinity are read as Python writes them.

    In `values`, each number, null, true and false is replaced by its index among `literals`. `text`
    is the whole file, and `name` is what errors call it.
    """

    def __init__(self, name: str, text: bytes) -> None:
        self._name = name
        self._between, self.literals, unexpected = map(
            list, zip(*_PIECES.findall(text), strict=True)
        )
        if any(unexpected):
            first = next(index for index, byte in enumerate(unexpected) if byte)
            line = 1 + sum(piece.count(b"\n") for piece in self._between[: first + 1])
            raise self._damaged(text, line, "this is no number, string or bracket")
        self.values = list(self._parsed(text))
        cells = np.array(
            [_WORDS.get(literal, literal) or b"nan" for literal in self.literals], object
        )
        self.numbers: Array = np.fromiter(map(float, cells), float, len(cells))
        """The value of each literal; NaN for null, true and false."""
        self.is_truth: Array = np.array(
            [literal in (b"true", b"false") for literal in self.literals]
        )
        """Whether each literal is true or false."""

    def with_literals(self, new: Mapping[int, bytes]) -> bytes:
        """Return the text with some literals replaced. `new` has their bytes by index."""
        pieces = [b""] * (2 * len(self.literals))
        pieces[::2], pieces[1::2] = self._between, self.literals
        for index, literal in new.items():
            pieces[2 * index + 1] = literal
        return b"".join(pieces)

    def _parsed(self, original: bytes) -> Iterator[Any]:
        """Yield the top-level values, parsed from a text that has indices for its literals.

        `original` is the file's own text, in which an error looks for comments.
        """
        indices = {i: b" %d " % i for i, literal in enumerate(self.literals) if literal}
        text = self.with_literals(indices).decode(errors="replace")
        decoder, at = json.JSONDecoder(), 0
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            try:
                value, at = decoder.raw_decode(text, space.end())
            except json.JSONDecodeError as error:
                detail = error.msg.removesuffix(" at")
                raise self._damaged(original, error.lineno, detail) from None
            except RecursionError:
                raise too_deep(self._name) from None
            yield value

    def _damaged(self, text: bytes, line: int, detail: str) -> RotortoolError:
        """Return the error for a fault on a line, or for a comment that comes no later.

        `text` is the file's, `line` counts from 1, and `detail` says what the fault is.
        """
        problem = f"the JSON is cut off or damaged ({detail})"
        if (comment_line := _first_comment_line(text)) and comment_line <= line:
            line, problem = comment_line, JSON_COMMENT
        return RotortoolError(f"{self._name}, line {line}: {problem}")


def _first_comment_line(text: bytes) -> int | None:
    """Return the number of the first line that has a comment mark outside a string.

    Lines count from 1. Return None if there is no such line.
    """
    for found in re.finditer(_STRING_OR_COMMENT, text):
        if found["comment"]:
            return 1 + text.count(b"\n", 0, found.start())
    return None


def too_deep(name: str) -> RotortoolError:
    """Return the error for the file called `name`, whose text is nested beyond the limit."""
    return RotortoolError(f"{name}: the JSON is nested more than {MAX_DEPTH} deep")
