"""Put new text in the place of some spans of an old one, in bulk. `TextWriter` writes so.

A span is the offsets, in bytes, at which a piece of a text starts and stops. A patch is a span of
the old text with the new text for it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Indices
from rotortool.files import arrow
from rotortool.files.arrow import Spans


class Patches(NamedTuple):
    """Spans of the old text, in order, and the span of a new text that replaces each."""

    starts: Indices
    stops: Indices
    new: Spans

    @classmethod
    def of(cls, starts: Indices, stops: Indices, strings: pa.Array) -> "Patches":
        """Return patches that put each of `strings` in its span, from `starts` to `stops`."""
        offsets = arrow.offsets_of(strings) - arrow.offsets_of(strings)[0]
        text = np.frombuffer(arrow.bytes_of(strings), np.uint8)
        return cls(starts, stops, Spans(text, offsets[:-1], offsets[1:]))


def spliced(text: bytes | memoryview, patches: Sequence[Patches]) -> bytes | memoryview:
    """Return the text with patches, which must not overlap. Those at one place keep their order."""
    patches = [group for group in patches if len(group.starts)]
    if not patches:
        return text
    starts, stops, new = patches[0] if len(patches) == 1 else _merged(patches)
    # Both texts are cut at the ends of their spans, and their pieces are taken by turns.
    is_new = np.zeros(2 * len(starts) + 1, bool)
    is_new[1::2] = True
    return arrow.bytes_of(arrow.where(is_new, _cut(*new), _cut(text, starts, stops)))


def _cut(text: Any, starts: Indices, stops: Indices) -> pa.Array:
    """Cut all of a text into pieces, of which the odd ones are these spans.

    For n spans, in order, the result is an Arrow array of 2n + 1 pieces.
    """
    offsets = np.zeros(2 * len(starts) + 2, np.int32)
    offsets[1:-1:2], offsets[2::2], offsets[-1] = starts, stops, len(text)
    return arrow.pieces(text, offsets)


def _merged(patches: Sequence[Patches]) -> Patches:
    """Merge several groups of patches into one, in the order of their starts."""
    starts, stops = (np.concatenate(ends) for ends in zip(*(p[:2] for p in patches), strict=True))
    order = starts.argsort(kind="stable")
    # Each text adds a piece before its first span, and so moves the odd places on by one.
    odd = 2 * np.arange(len(starts)) + 1
    odd += np.repeat(np.arange(len(patches)), [len(group.starts) for group in patches])
    pieces = pa.concat_arrays([_cut(*group.new) for group in patches])
    return Patches.of(starts[order], stops[order], arrow.take(pieces, odd[order]))
