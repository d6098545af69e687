"""Put new text in the place of some spans of an old one, and leave the rest uncut."""

from collections.abc import Sequence
from typing import NamedTuple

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
        """Patches from an array of strings."""
        offsets = arrow.offsets_of(strings) - arrow.offsets_of(strings)[0]
        text = np.frombuffer(arrow.bytes_of(strings), np.uint8)
        return cls(starts, stops, Spans(text, offsets[:-1], offsets[1:]))


def spliced(text: bytes | memoryview, patches: Sequence[Patches]) -> bytes | memoryview:
    """The text with patches that do not overlap. Those at one place go in the order given."""
    patches = [some for some in patches if len(some.starts)]
    if not patches:
        return text
    starts, stops = patches[0][:2]
    order: Indices = np.arange(sum(len(some.starts) for some in patches), dtype=np.int32)
    if len(patches) > 1:
        starts, stops = (
            np.concatenate(ends) for ends in zip(*(p[:2] for p in patches), strict=True)
        )
        order = starts.argsort(kind="stable")
        starts, stops = starts[order], stops[order]

    # All the texts stand end to end. Their even pieces are the spans that stay, and the new ones.
    texts = [np.frombuffer(text, np.uint8), *(some.new.text for some in patches)]
    shifts = np.cumsum([len(each) for each in texts]).tolist()
    offsets = [
        np.zeros(1, np.int32),
        arrow.alternating(starts, stops),
        np.array(shifts[:1], np.int32),
    ]
    for some, shift in zip(patches, shifts, strict=False):
        offsets.append(arrow.alternating(some.new.starts, some.new.stops) + shift)
    picks = np.arange(2 * len(order) + 1, dtype=np.int32)
    picks[1::2] = 2 * (len(order) + 1 + order)
    pieces = arrow.pieces(np.concatenate(texts), np.concatenate(offsets))
    return arrow.bytes_of(arrow.take(pieces, picks))
