"""A generator of logs: the truth is drawn first, and then written in some dialect among decoys."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
from scipy.spatial.transform import Rotation

from tests.support import motion

BODIES = [
    ["head", "hand", "foot", "hip"],
    ["left", "right", "base", "tool"],
    ["a", "b", "c", "d"],
    ["L", "R", "H", "B"],
    ["imu1", "imu2", "imu3", "imu4"],
    ["1", "2", "3", "4"],
    ["Left Arm", "Right Arm", "Upper Leg", "Spine"],
]
SPELLINGS = [
    ("{body}_q{axis}", "{body}_{axis}"),
    ("{body}.orientation.{axis}", "{body}.position.{axis}"),
    ("{body} Quat {AXIS}", "{body} Pos {AXIS} (m)"),
    ("{body}Rot{AXIS}", "{body}Pos{AXIS}"),
    ("q{axis}_{body}", "t{axis}_{body}"),
    ("q{axis}{body}", "{AXIS}{body}"),
    ("q_{body}_{axis} []", "p_{body}_{axis} [m]"),
    ("{body}/q{axis}", "{body}/{compass}"),
    ("{body}_q{number}", "{body}_pos{place}"),
    ("quat_{body}_q{number}", "position_{body}[{place}]"),
]
"""The names of a quaternion's columns, and of a position's."""
UNTELLING = ["{body}_data{count}", "c{column}", ""]
"""Names that leave it to the numbers, and no header at all."""
ORDERS = {
    "quaternion": ["qw qx qy qz", "qx qy qz qw"],
    "matrix": ["r11 r12 r13 r21 r22 r23 r31 r32 r33", "r11 r21 r31 r12 r22 r32 r13 r23 r33"],
    "rotvec": ["rx ry rz"],
    "rot6d": ["r11 r21 r31 r12 r22 r32"],
    "euler": ["a3 a2 a1", "a1 a2 a3", "a1 a3 a2"],
}
SIX_NUMBERS = ["{body}_rot6d_{count}", "{body}.rotation_6d[{count}]", "{body}_{role}"]
YAW_PITCH_ROLL = [
    ("{body}_yaw", "{body}_pitch", "{body}_roll"),
    ("{body} compass_heading(degrees)", "{body} pitch(degrees)", "{body} roll(degrees)"),
    ("{body}_euler_h", "{body}_euler_p", "{body}_euler_r"),
    ("{body} Yaw / Psi / Z (deg)", "{body} Pitch / Theta / Y (deg)", "{body} Roll / Phi / X (deg)"),
    ("{body}.azimuth", "{body}.elevation", "{body}.roll"),
    ("{body}Heading", "{body}Pitch", "{body}Bank"),
    ("pan_{body}", "tilt_{body}", "roll_{body}"),
]
START = datetime(2024, 3, 14, 10, 15)
EVE = datetime(2024, 3, 4, 23, 59, 59, 960_000)


def _at_midnight(form):
    return lambda t: f"{EVE + timedelta(seconds=t):{form}}"


def _unpadded(t):
    seconds, nanoseconds = divmod(round(1000 * t) * 10**6 + 963_417_291, 10**9)
    return f"{1_700_000_000 + seconds}.{nanoseconds}"


CLOCKS = [
    ("time", lambda t: f"{t:.4f}"),
    ("t [s]", lambda t: f"{t + 7:.4f}"),
    ("Time (ms)", lambda t: f"{1000 * t + 250:.0f}"),
    ("time_us", lambda t: f"{1e6 * t + 5e6:.0f}"),
    ("millis", lambda t: f"{1000 * t + 1234:.0f}"),
    ("timestamp", lambda t: f"{1_700_000_000 + t:.4f}"),
    ("timestamp", lambda t: str(1_700_000_000_000 + round(1000 * t))),
    ("stamp", lambda t: str(1_700_000_000 * 10**9 + round(1e6 * t) * 1000)),
    ("timestamp", lambda t: f"{1000 * t + 500:.0f}"),
    ("datetime", lambda t: (START + timedelta(seconds=t)).isoformat(timespec="milliseconds")),
    ("Time", lambda t: f"{START + timedelta(seconds=t):%H:%M:%S.%f}"),
    ("Timestamp", lambda t: f"{START + timedelta(seconds=t):%d/%m/%Y %H:%M:%S.%f}"),
    ("Timestamp", _at_midnight("%m/%d/%Y %I:%M:%S.%f %p")),
    ("time", _at_midnight("%d-%b-%Y %H:%M:%S.%f")),
    ("logged", _at_midnight("%a %b %d %H:%M:%S.%f %Y")),
    ("Time", _at_midnight("%H:%M:%S.%f")),
    ("Date&Time", _at_midnight("%d/%m/%Y&%H:%M:%S.%f")),
    ("Hour&Minute&Second&us", _at_midnight("%H&%M&%S&%f")),
    ("sec&nanosec", lambda t: _unpadded(t).replace(".", "&")),
    ("Timestamp&Milliseconds", lambda t: f"{_at_midnight('%F %T')(t)}&{1000 * t:.0f}"),
    ("time", lambda t: f"{45_365.75 + t / 86_400:.10f}"),
    ("time_ms", lambda t: str((round(1000 * t) - 33) % 2**16)),
    ("micros", lambda t: str((round(1e6 * t) - 33_000) % 2**32)),
    ("timestamp", _unpadded),
]
"""A clock's names and its cells at a time, with & between its columns."""
RARE_CLOCKS = [
    ("time", _at_midnight("%a %d %b %Y %H:%M:%S.%f EST")),
    ("time", _at_midnight("%Y-%m-%d %H:%M:%S.%f GMT+8")),
    ("time", _at_midnight("%m/%d/%Y %I:%M:%S.%f\u202f%p")),
    ("ticks", lambda t: str(6385 * 10**14 + round(1e7 * t))),
    ("local_time&imu_timestamp", lambda t: f"{3 * t:.4f}&{1_700_000_000 + t:.4f}"),
]
LABELS = ["walk", "Subject 1 trial 2", "cam 3", "run 10 of 12 at 5 kph", "OK"]
PREAMBLES = ["", "", "", "# logger 2.1\n", "Subject 12\nDate: 2021-03-04\n\n", "// a, b; c\n"]


FLAGS = [("tracking_confidence", "0.98", "-1"), ("valid", "True", "False"), ("occluded", "0", "1")]
"""A name, and its cells where a body is tracked and where it is not."""
IDENTITY = {"qw", "r11", "r22", "r33"}


@dataclass
class Column:
    """One column of a log and, if it is part of a pose, its body's index and its roles."""

    name: str
    cells: list[str]
    body: int | None = None
    roles: Sequence[str] = ()


@dataclass
class Log:
    """A text, and the truth about it."""

    text: str
    tracks: list[dict[str, int]]
    """The column of each role, counted from 1."""
    rate: int
    rows: int
    lost: list[int]
    """How many rows of each body have no pose."""


def draw(seed, *, rare=False):
    """Return the log of a seed. A `rare` one may have 6D rotations, Euler angles or a wide list."""
    rng = random.Random(seed)
    rate, rows = rng.choice([10, 25, 50, 100, 200]), rng.randint(12, 40)
    untelling = rng.choice(UNTELLING) if rng.random() < 0.25 else None
    bodies = rng.choice(BODIES)[: rng.choice([1, 1, 2, 3, 4])]
    if len(bodies) == 1 and untelling is None and rng.random() < 0.6:
        bodies = [""]
    blocks, lost = _bodies(rng, bodies, rows, untelling, rare)
    for decoy in rng.sample(DECOYS + [_switches] * rare, rng.choice([0, 1, 2, 3])):
        blocks.insert(rng.choice([0, len(blocks), rng.randint(0, len(blocks))]), decoy(rng, rows))
    names, stamp = rng.choice(CLOCKS + RARE_CLOCKS * 3 * rare)
    stamps = zip(*(stamp(row / rate).split("&") for row in range(rows)), strict=True)
    blocks.insert(0, list(map(Column, names.split("&"), map(list, stamps))))
    if rare and untelling and len(bodies) == 1 and rng.random() < 0.5:
        blocks = [_wide_list(rng, block) if block[0].body == 0 else block for block in blocks]
    if rng.random() < 0.2 and untelling != "":
        blocks.insert(0, [Column("frame", [str(row + 1) for row in range(rows)])])
    columns = [column for block in blocks for column in block]
    tracks = [
        {
            role: i
            for i, column in enumerate(columns, 1)
            if column.body == body
            for role in column.roles
        }
        for body in range(len(bodies))
    ]
    return Log(_written(rng, columns, named=untelling != ""), tracks, rate, rows, lost)


def _bodies(rng, bodies, rows, untelling, rare):
    """Return a list of columns for each body, and how many of each one's rows are lost."""
    layout = rng.choice(["quaternion"] * 4 + ["matrix"] + ["rotvec"] * (untelling is None))
    if rare:
        layout = rng.choice([layout, "rot6d"] + ["euler"] * (untelling is None))
    roles = rng.choice(ORDERS[layout]).split()
    roles = rng.choice([roles, [*"xyz", *roles], [*"xyz", *roles], [*roles, *"xyz"]])
    spelling, packed = rng.choice(SPELLINGS), layout == "quaternion" and rng.random() < 0.1
    blank = rng.choice(
        ["nan", "NaN", "-3.697314E28", "0"][: 3 + (layout not in ("rotvec", "euler"))]
    )
    flag = rng.choice(FLAGS) if untelling is None and rng.random() < 0.2 else None
    blocks, lost = [], []
    for index, body in enumerate(bodies):
        values, decimals = _motion(rng, rows), rng.choice([3, 4, 6, 6, 9, 15])
        gone = rng.sample(range(2, rows - 2), rng.choice([0, 0, 0, 1, 3]))
        block = []
        angles = rng.choice(YAW_PITCH_ROLL) if layout == "euler" else None
        six = rng.choice(SIX_NUMBERS) if layout == "rot6d" else None
        for count, role in enumerate(roles):
            filler = str(int(role in IDENTITY)) if flag else blank
            cells = [
                filler if i in gone else f"{v:.{decimals}f}" for i, v in enumerate(values[role])
            ]
            if untelling is None:
                name = _name(spelling, body, role)
                if layout == "euler" and role not in "xyz":
                    name = angles[int(role[1]) - 1].format(body=body).strip("_. ")
                elif layout == "rot6d" and role not in "xyz":
                    place = ORDERS[layout][0].split().index(role)
                    name = six.format(body=body, count=place, role=role).strip("_. ")
            else:
                name = untelling.format(body=body, count=count, column=index * len(roles) + count)
            block.append(Column(name, cells, index, [role]))
        block = _packed(block, body) if packed else block
        if layout == "rot6d" and rng.random() < 0.6:
            opening = rng.choice([0, 0.04, 0.08, 1]) * np.sin(np.arange(rows) / 9)[:, None] ** 2
            name = (untelling or "gripper").format(body=body, count=len(roles), column=90 + index)
            block += _numbers([name], opening)
        if flag:
            cells = [flag[1 + (row in gone)] for row in range(rows)]
            block.append(Column(f"{body} {flag[0]}".strip(), cells))
        blocks.append(block)
        lost.append(len(gone))
    return blocks, lost


def _packed(block, body):
    """Pack a body's position and its rotation into a cell each."""
    packed = []
    for kind, group in groupby(block, lambda c: "position" if c.roles[0] in "xyz" else "rotation"):
        parts = list(group)
        cells = [f"[{' '.join(row)}]" for row in zip(*(c.cells for c in parts), strict=True)]
        roles = [part.roles[0] for part in parts]
        packed.append(Column(f"{body} {kind}".strip(), cells, parts[0].body, roles))
    return packed


def _wide_list(rng, block):
    """Pack a body and some joint angles into one cell, as robot learning keeps a state."""
    rows = len(block[0].cells)
    joints = _numbers(range(14), np.cumsum(_noise(rng, rows, 14, 0.05), axis=0) + range(2, 16))
    cells = zip(*(column.cells for column in block + joints), strict=True)
    roles = [role for column in block for role in column.roles]
    return [Column("observation.state", [f"[{' '.join(row)}]" for row in cells], 0, roles)]


def _motion(rng, rows):
    """Return the values of every role, for a body that moves, drives or is nearly at rest."""
    kind = rng.choice(["free", "free", "free", "planar", "slow", "upright"])
    poses = motion(np.arange(rows) * (1e-4 if kind == "slow" else 0.03), rng.randrange(10**6))
    scale = {"planar": [0, 0, 2], "upright": 0.05}.get(kind, 1)
    rotation = Rotation.from_rotvec(Rotation.from_quat(poses[:, 3:]).as_rotvec() * scale)
    positions = poses[:, :3] * rng.choice([0.3, 1, 5, 800]) * [1, 1, kind != "planar"]
    drift = 1 + _noise(rng, rows, 1, rng.choice([0, 0, 1e-5, 1e-3]))
    matrices = rotation.as_matrix().reshape(-1, 9)
    blocks = [positions, drift * rotation.as_quat(), rotation.as_rotvec(), drift * matrices]
    blocks.append(rotation.as_euler("ZYX", degrees=True))
    roles = f"x y z qx qy qz qw rx ry rz {ORDERS['matrix'][0]} a1 a2 a3".split()
    return dict(zip(roles, np.column_stack(blocks).T, strict=True))


def _name(spelling, body, role):
    axis = role[-1]
    if role in "xyz":
        compass = {"x": "north", "y": "east", "z": "down"}[axis]
        fields = {"compass": compass, "place": "xyz".index(axis)}
        name = spelling[1].format(body=body, axis=axis, AXIS=axis.upper(), **fields)
    elif role[0] == "q":
        name = spelling[0].format(
            body=body, axis=axis, AXIS=axis.upper(), number="wxyz".index(axis)
        )
    else:
        name = f"{body}_{role}" if axis.isdigit() else f"{body}_rotvec_{axis}"
    return name.strip("_./ ").replace("__", "_")


def _numbers(names, values, decimals=4):
    pairs = zip(names, np.transpose(values), strict=True)
    return [Column(name, [f"{value:.{decimals}f}" for value in column]) for name, column in pairs]


def _noise(rng, rows, size, scale):
    return np.random.default_rng(rng.randrange(10**6)).normal(0, scale, (rows, size))


def _label(rng, rows):
    return [Column(rng.choice(["session", "label", "activity"]), [rng.choice(LABELS)] * rows)]


def _status(rng, rows):
    """Return four columns of which one stays at 1, so that they are near-unit by chance."""
    names = rng.choice(
        [
            ["tilt", "speed_scaling", "fraction", "momentum"],
            ["slip", "link", "health", "load"],
            [f"status_{i}" for i in range(4)],
            [f"ch{i}" for i in range(4)],
        ]
    )
    near_one = np.eye(4)[rng.randrange(4)]
    return _numbers(names, near_one + _noise(rng, rows, 4, 0.01) * (near_one == 0))


def _imu(rng, rows):
    """An accelerometer, in m/s² or in g, and a gyro that is nearly at rest."""
    turning = Rotation.from_quat(motion(np.arange(rows) * 0.03, rng.randrange(10**6))[:, 3:])
    gravity = (turning.apply([0, 0, 1]) + _noise(rng, rows, 3, 0.004)) * rng.choice([1, 9.81])
    stems = rng.choice([("acc_", "gyro_"), ("a", "g"), ("Accelerometer ", "Gyroscope ")])
    names = [stem + axis for stem in stems for axis in "xyz"]
    return _numbers(names, np.column_stack([gravity, _noise(rng, rows, 3, 0.01)]))


def _covariance(rng, rows):
    cells = [(i, j) for i in range(3) for j in range(3)]
    pattern = rng.choice(["cov_{0}{1}", "covariance{2}", "orientation_covariance[{2}]"])
    names = [pattern.format(i, j, 3 * i + j) for i, j in cells]
    return _numbers(names, np.tile(np.eye(3).ravel() * rng.choice([1, 0.01]), (rows, 1)), 2)


def _velocity(rng, rows):
    pattern = rng.choice(["v{}", "vel_{}", "twist.linear.{}", "w{}"])
    values = motion(np.arange(rows) * 0.03, rng.randrange(10**6))[:, :3]
    return _numbers(map(pattern.format, "xyz"), values)


def _housekeeping(rng, rows):
    values = np.add([3.9, 24.5], _noise(rng, rows, 2, 0.02))
    return _numbers(["battery (V)", "temperature"], values, 2)


def _switches(rng, rows):
    """Columns of 0 and 1, of which mostly one is set."""
    values = np.eye(4)[[rng.randrange(4) for _ in range(rows)]]
    return _numbers([f"button_{i}" for i in range(4)], values, 0)


DECOYS = [_label, _status, _imu, _covariance, _velocity, _housekeeping]


def _written(rng, columns, *, named):
    """Return the text of some columns, in a dialect that is drawn at random."""
    separator = rng.choice([",", ",", ",", ", ", ";", "\t", " ", "|"])
    decimal = "," if separator in ";\t" and rng.random() < 0.3 else "."
    quote_all, end = rng.random() < 0.1, rng.choice(["", "", "", separator.strip(" ")])

    def line(cells):
        quoted = (f'"{c}"' if quote_all or (separator == " " and " " in c) else c for c in cells)
        return separator.join(quoted) + end + "\n"

    rows = zip(*(column.cells for column in columns), strict=True)
    lines = [line(cell.replace(".", decimal) for cell in row) for row in rows]
    header = rng.choice(["", "", "", "#"]) + line(column.name for column in columns)
    text = rng.choice(PREAMBLES) + header * named + "".join(lines)
    return text.replace("\n", rng.choice(["\n", "\r\n"]))
