"""Fold matrices that have a line for each of their rows into one line each, and back again.

`TextReader` does the first as it reads, and `TextWriter` the second.

A pose is one such matrix. To fold it is to replace the line ends within it by `FOLD`, after a comma
if commas stand between its numbers. A block is some bytes of the file.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rotortool.files.text.encoding import MAX_LINE

FOLD = b"\t \t\t  \t\t\t "
"""Padding that no program writes. It stands where a line ended, and a cell keeps its padding."""

_LINES_LOOKED_AT = 120
_NEAR = 0.01
"""How far an entry of R Rᵀ may be from the identity's, for R to count as a rotation."""
_FILLED = rb"[ \t]*[-+.\d][^\r\n]*"


class Stack(NamedTuple):
    """The layout of stacked matrices: the lines of one pose, and any comma between numbers."""

    height: int
    comma: bytes

    def joined(self, text: bytes) -> bytes:
        """Fold each whole pose of a text, which starts with a pose, into one line."""
        return self._pose.sub(self._folded, text)

    def in_blocks(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Apply `joined` to blocks that may end in the middle of a pose."""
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
        """Undo `joined`: return whole poses as the file had them.

        `newline` is the file's line end.
        """
        return bytes(text).replace(self.comma + FOLD, newline.encode())

    @property
    def _pose(self) -> re.Pattern[bytes]:
        """A pattern for the lines of one pose."""
        return re.compile(rb"(?m)^(?:%b\r?\n){%d}%b" % (_FILLED, self.height - 1, _FILLED))

    def _folded(self, pose: re.Match[bytes]) -> bytes:
        """Return the matched lines of one pose as one line."""
        return re.sub(rb"\r?\n", self.comma + FOLD, pose[0])


def stack_of(lines: list[bytes]) -> Stack | None:
    """Return how a text's first lines make matrices, or None if they do not.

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
            return Stack(height, b"," if b"," in filled[lead] else b"")
    return None


def _are_poses(poses: list[list[list[float]]]) -> bool:
    """Whether most of some matrices, (n, 3 or 4, 3 or 4), have a rotation at their upper left.

    Rows of 0 and ±1 alone do not count, since they may as well be quaternions.
    """
    matrices = np.array(poses)
    rotations = matrices[:, :3, :3]
    if matrices.shape[1] == 4 and matrices[0, 3].tolist() != [0, 0, 0, 1]:
        return False
    with np.errstate(all="ignore"):
        misfits = abs(rotations @ rotations.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
    return 2 * np.sum(misfits < _NEAR) > len(poses) and not np.isin(abs(matrices), (0, 1)).all()
