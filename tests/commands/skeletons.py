"""BVH files for tests, and forward kinematics that shares no code with rotortool."""

import numpy as np
from scipy.spatial.transform import Rotation

_DIRECTIONS = {"R": (1, 0, 0), "U": (0, 1, 0), "B": (0, 0, 1)}
_DIRECTIONS |= {"L": (-1, 0, 0), "D": (0, -1, 0), "F": (0, 0, -1)}

HIERARCHY = """HIERARCHY
ROOT Hips {
 OFFSET 1 90 2
 CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
 JOINT LeftLeg {
  OFFSET 10 -5 +3.50
  CHANNELS 4 Yposition Xrotation Yrotation Zrotation
  JOINT LeftKnee {
   OFFSET 0 -45 1e0
   CHANNELS 2 Xrotation Zrotation
   JOINT LeftFoot {
    OFFSET 2 -40 0.5
    CHANNELS 3 Yrotation Zrotation Xrotation
    End Site {
     OFFSET 0 -3 15
    }
   }
  }
 }
 JOINT Head {
  OFFSET 0 60 -4
  CHANNELS 6 Xposition Yposition Zposition Zrotation Yrotation Xrotation
 }
}
"""


def skeleton(frames=12):
    """A figure with several orders of channels, and with channels that belong to no track."""
    rng = np.random.default_rng(3)
    rows = 70 * np.sin(rng.uniform(0, 6, 21) + np.arange(frames)[:, None] / 20)
    lines = "".join(" ".join(f"{value:.4f}" for value in row) + "\n" for row in rows)
    return f"{HIERARCHY}MOTION\nFrames: {frames}\nFrame Time: 0.02\n{lines}"


def change_of_axes(old, new):
    """The matrix from one basis to another, each spelled as in "FLU"."""
    before, after = (np.array([_DIRECTIONS[letter] for letter in axes]) for axes in (old, new))
    return after @ before.T


def world_poses(text):
    """By the name of each joint and end site, its rotation matrices and positions in the world."""
    head, _, tail = text.partition("Frame Time:")
    frames = np.array([line.split() for line in tail.splitlines()[1:] if line.strip()], float)
    words, columns, world = iter(head.split()), iter(frames.T), {}
    stack = [("", np.tile(np.eye(3), (len(frames), 1, 1)), np.zeros((len(frames), 3)))]
    for word in words:
        if word in ("ROOT", "JOINT", "End"):
            above, turns, places = stack[-1]
            name = next(words) if word != "End" else f"{above} end"
        elif word == "OFFSET":
            offset = np.tile([float(next(words)) for _ in "xyz"], (len(frames), 1))
            world[name] = turns, places + np.einsum("nij,nj->ni", turns, offset)
            stack.append((name, *world[name]))
        elif word == "CHANNELS":
            own = turns
            for label in [next(words) for _ in range(int(next(words)))]:
                if label.endswith("position"):
                    offset[:, "XYZ".index(label[0])] = next(columns)
                else:
                    turn = Rotation.from_euler(label[0], next(columns)[:, None], degrees=True)
                    own = own @ turn.as_matrix()
            world[name] = own, places + np.einsum("nij,nj->ni", turns, offset)
            stack[-1] = (name, *world[name])
        elif word == "}":
            stack.pop()
    return world
