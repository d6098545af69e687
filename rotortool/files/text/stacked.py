"""Matrices that have a line for each of their rows, as one line each and back again."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rotortool.files.text.encoding import MAX_LINE

FOLD = b"\t \t\t  \t\t\t "
"""Padding that no program writes. It stands where a line ended, and a cell keeps its padding."""

_LINES_LOOKED_AT = 120
_NEAR = 0.01
_FILLED = rb"[ \t]*[-+.\d][^\r\n]*"


class Stack(NamedTuple):
    """How many lines make one pose, and whether commas stand between their numbers."""

    height: int
    comma: bytes

    def joined(self, text: bytes) -> bytes:
        """The text, which starts with a pose, with each whole one on a line."""
        return self._pose.sub(self._folded, text)

    def in_blocks(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """The same for blocks that end anywhere."""
        rest = b""
        for block in blocks:
            text = rest + block
            whole = self._pose.finditer(text, 0, text.rfind(b"\n") + 1)
            end = max((pose.end() for pose in whole), default=0)
            end = len(text) if len(text) - end > MAX_LINE else end
            rest = text[end:]
            yield self.joined(text[:end])
        yield self.joined(rest)

    def restored(self, text: bytes | memoryview, newline: str) -> bytes:
        """Whole poses as the file had them."""
        return bytes(text).replace(self.comma + FOLD, newline.encode())

    @property
    def _pose(self) -> re.Pattern[bytes]:
        return re.compile(rb"(?m)^(?:%b\r?\n){%d}%b" % (_FILLED, self.height - 1, _FILLED))

    def _folded(self, pose: re.Match[bytes]) -> bytes:
        return re.sub(rb"\r?\n", self.comma + FOLD, pose[0])


def stack_of(lines: list[bytes]) -> Stack | None:
    """How a text's first lines make matrices, if they do.

    A matrix has three or four lines. In the logs of Redwood and Open3D a line of indices leads it.
    """
    filled = [line for line in lines[:_LINES_LOOKED_AT] if line.strip() and line[:1] != b"#"]
    try:
        rows = [list(map(float, line.replace(b",", b" ").split())) for line in filled]
    except ValueError:
        return None
    for lead, height in ((0, 4), (1, 5), (0, 3)):
        poses = [rows[i + lead : i + height] for i in range(0, len(rows) - height + 1, height)]
        if {len(row) for pose in poses for row in pose} in ({3}, {4}) and _are_poses(poses):
            return Stack(height, b"," * (b"," in filled[lead]))
    return None


def _are_poses(poses: list[list[list[float]]]) -> bool:
    """Rows of 0 and 1 alone may as well be quaternions."""
    matrices = np.array(poses)
    turns = matrices[:, :3, :3]
    if matrices.shape[1] == 4 and matrices[0, 3].tolist() != [0, 0, 0, 1]:
        return False
    with np.errstate(all="ignore"):
        misfits = abs(turns @ turns.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
    return 2 * np.sum(misfits < _NEAR) > len(poses) and not np.isin(abs(matrices), (0, 1)).all()
