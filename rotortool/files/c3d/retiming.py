"""The edits that make a C3D file's header and parameters true of other frames.

`file` is the layout of the input. A word has 16 bits, and a block has 512 bytes. The frames lie in
up to two parts of the file: one for the points and analog samples, and one for the poses.
"""

from typing import NamedTuple

from rotortool.files.c3d import structure
from rotortool.files.c3d.parameters import FLOAT, INTEGER
from rotortool.files.c3d.structure import BLOCK, MOST_IN_A_WORD, Structure


class FrameTiming(NamedTuple):
    """The number of a file's first frame, how many frames it has, and their rate in hertz."""

    first_frame: int
    frames: int
    rate: float


def patches(file: Structure, new: FrameTiming) -> dict[int, bytes]:
    """Return the bytes that give a file a `new` timing, by their place in it.

    Raises ValueError if it cannot hold such frames. Events are stored in seconds, and so stay true.
    """
    processor = file.processor
    last = new.first_frame + new.frames - 1
    stated: dict[str, list[float]] = {
        "POINT:FRAMES": [new.frames],
        "POINT:LONG_FRAMES": [new.frames],
        "TRIAL:ACTUAL_START_FIELD": _as_two_words(new.first_frame),
        "TRIAL:ACTUAL_END_FIELD": _as_two_words(last),
    }
    ends = [min(end, MOST_IN_A_WORD) for end in (new.first_frame, last)]
    edits = {structure.FIRST_FRAME: processor.of_integers(ends).tobytes()}
    if new.rate != file.rate:
        stated |= {name: [new.rate] for name in ("POINT:RATE", "ROTATION:RATE")}
        stated["TRIAL:CAMERA_RATE"] = [new.rate]
        if analog_rate := file.parameters.number("ANALOG:RATE"):  # readers divide the two rates
            stated["ANALOG:RATE"] = [analog_rate * new.rate / file.rate]
        edits[structure.RATE] = processor.of_floats([new.rate]).tobytes()
    if new.frames != file.frames and file.data.size and file.pose_data.size:
        end = file.data.start + new.frames * file.data.size
        stated["ROTATION:DATA_START"] = [-(-end // BLOCK) + 1]  # the next block, counted from 1
    _require_room(file, new, stated)
    for name, values in stated.items():
        found = file.parameters.get(name)
        if found and len(file.parameters.numbers(name)) == len(values):
            if found.kind == FLOAT:
                edits[found.place] = processor.of_floats(values).tobytes()
            elif found.kind == INTEGER:
                words = [min(round(value), MOST_IN_A_WORD) for value in values]
                edits[found.place] = processor.of_integers(words).tobytes()
    return edits


def _as_two_words(frame: int) -> list[float]:
    """Return the low and the high 16 bits of a frame's number."""
    high, low = divmod(frame, 1 << 16)
    return [low, high]


def _require_room(file: Structure, new: FrameTiming, stated: dict[str, list[float]]) -> None:
    """Raise ValueError unless the file can number the new frames, and can grow or shrink.

    `stated` has the new values of its parameters.
    """
    parameters = file.parameters
    has_fields = len(parameters.numbers("TRIAL:ACTUAL_END_FIELD")) == 2
    has_count = parameters.get("POINT:LONG_FRAMES") and new.first_frame <= MOST_IN_A_WORD
    if new.first_frame + new.frames - 1 > MOST_IN_A_WORD and not (has_fields or has_count):
        raise ValueError(f"this C3D file has no place for a frame beyond {MOST_IN_A_WORD:,}")
    parts = [part.start for part in (file.data, file.pose_data) if part.size]
    counter = parameters.get("POINT:USED")
    in_order = parts == sorted(parts) and not (counter and counter.place > parts[0])
    (pose_block,) = stated.get("ROTATION:DATA_START", [0])
    if new.frames != file.frames and (not in_order or pose_block > MOST_IN_A_WORD):
        raise ValueError("the parts of this C3D file leave no room for another number of frames")
