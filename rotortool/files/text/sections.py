"""Texts that hold several tables, or several kinds of line: which of their parts have poses."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement
from mmap import mmap

from rotortool.files.pose_meaning import Frame
from rotortool.files.section import BoundLine, Section
from rotortool.files.text.encoding import readable

Scan = Callable[[mmap], list[Section]]


def scan_for(start: bytes) -> Scan | None:
    """What finds the sections of a text that starts so, if it may have any."""
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((scan for sign, scan in _KINDS if sign.match(start)), None)


_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_INFORMATION = tuple(f"information_{chr(ord('a') + i)}" for i in range(21))
"""The upper triangle of a 6 × 6 matrix, row by row."""
_INFORMATION_POWERS = {
    name: -sum(axis < 3 for axis in entry)
    for name, entry in zip(_INFORMATION, combinations_with_replacement(range(6), 2), strict=True)
}
"""It is the inverse of a covariance, whose first three axes are lengths."""
_G2O_TAG = re.compile(rb"^[ \t]*((?:VERTEX|EDGE)_[\w:]+|PARAMS_SE3OFFSET)[ \t]", re.MULTILINE)
_G2O_LINES = {
    "VERTEX_SE3:QUAT": ("vertex", "vertices", ("id",), ()),
    "EDGE_SE3:QUAT": ("edge", "edges", ("from", "to"), _INFORMATION),
    "EDGE_SE3_PRIOR": ("prior", "priors", ("id", "offset"), _INFORMATION),
    "PARAMS_SE3OFFSET": ("offset", "sensor offsets", ("id",), ()),
}
"""For each tag: its track, its title, and the columns before and after the pose."""


def _g2o(text: mmap) -> list[Section]:
    sections = []
    tags = sorted({found[1].decode() for found in _G2O_TAG.finditer(text)})
    lines = [BoundLine(tag, _frame_of(tag), tag in _G2O_LINES) for tag in tags]
    for tag, (track, title, before, after) in _G2O_LINES.items():
        rows = rf"^(?:\xef\xbb\xbf)?[ \t]*({tag}[ \t].*)"
        if first := re.search(rows.encode(), text, re.MULTILINE):
            names = ("tag", *before, *(f"{track}_{role}" for role in _POSE))
            names += after if len(first[1].split()) > len(names) else ()
            pattern = rf"^\s*{tag}\s"
            section = Section(title, first.start(1), len(text), track, names, pattern)
            others = tuple(line for line in lines if line.tag != tag)
            sections.append(section._replace(bound_lines=others, length_powers=_INFORMATION_POWERS))
    return sections


def _frame_of(tag: str) -> Frame:
    return Frame.WORLD if tag.startswith("VERTEX") or "PRIOR" in tag else Frame.PARENT


_COLMAP_NAMES = (
    "id",
    *(f"image_{role}" for role in ("qw", "qx", "qy", "qz", *"xyz")),
    "camera_id",
    "name",
)
_COLMAP_FRAME_NAMES = (
    "id",
    "rig_id",
    *(f"rig_{role}" for role in ("qw", "qx", "qy", "qz", *"xyz")),
    "data_ids",
)
_COLMAP_POINTS = r"^\s*(?:[-+.\de]+ +[-+.\de]+ +-?\d+(?:\s+|$))*$"
_COLMAP_IMAGE = rb"\d+(?: +[-+.\deE]+){7} +\d+ +\S[^\n]*"


def _colmap(text: mmap) -> list[Section]:
    images = Section("images", 0, len(text), "image", _COLMAP_NAMES, others=_COLMAP_POINTS)
    return _of_colmap(text, images._replace(twin="frames.txt"))


def _colmap_frames(text: mmap) -> list[Section]:
    frames = Section("frames", 0, len(text), "rig", _COLMAP_FRAME_NAMES, twin="images.txt")
    return _of_colmap(text, frames)


def _of_colmap(text: mmap, section: Section) -> list[Section]:
    first = re.search(rb"^[ \t]*\d", text, re.MULTILINE)
    remark = "COLMAP's poses take the world into the camera, and stay so"
    return [section._replace(start=first.start(), remark=remark)] if first else []


_ARDUPILOT_FORMAT = re.compile(rb"^FMT, *\d+, *\d+, *(\w+), *\w+, *([\w, ]+)", re.MULTILINE)


def _ardupilot(text: mmap) -> list[Section]:
    """The messages of the type ATT, or else of the first type that has an attitude."""
    formats = {
        found[1].decode(): re.findall(r"\w+", found[2].decode())
        for found in _ARDUPILOT_FORMAT.finditer(text)
    }
    for kind in sorted(formats, key=lambda kind: kind != "ATT"):
        names = formats[kind]
        turns = {"Roll", "Pitch", "Yaw"} <= {*names} or {"Q1", "Q2", "Q3", "Q4"} <= {*names}
        if turns and (first := re.search(rb"^%b," % kind.encode(), text, re.MULTILINE)):
            rows = Section(f"{kind} lines", first.start(), len(text), kind, ("message", *names))
            return [rows._replace(rows=rf"^{kind},", is_motion=True, separator=",")]
    return []


_NEXUS_WITH_POSES = ("Segments", "Objects", "Model Outputs", "Joints")
"""In the order in which one is chosen, where a command can take only one."""
_NEXUS_TITLES = (*_NEXUS_WITH_POSES, "Devices", "Trajectories", "Events", "Gait Cycle Parameters")
_NEXUS_TITLE = rb"(%b)[,;\t ]*\r?\n" % "|".join(_NEXUS_TITLES).encode()
_NEXUS_HEADER = re.compile(rb".*\n.*\n(?P<bodies>.*\w.*)\n.*RX.RY.RZ.*\n.*\w")
NEXUS_BODIES_LINE = 2
"""Below the title and the rate, and above the names and the units."""


def _nexus(text: mmap) -> list[Section]:
    titles = list(re.finditer(rb"^(?:\xef\xbb\xbf)?" + _NEXUS_TITLE, text, re.MULTILINE))
    sections = list(_nexus_sections(text, titles)) if len(titles) > 1 else []
    return sorted(sections, key=lambda section: _NEXUS_WITH_POSES.index(section.title))


def _nexus_sections(text: mmap, titles: list[re.Match[bytes]]) -> Iterator[Section]:
    stops = [*(title.start() for title in titles[1:]), len(text)]
    for title, stop in zip(titles, stops, strict=True):
        header = _NEXUS_HEADER.match(text, title.start(1), stop)
        if header and title[1].decode() in _NEXUS_WITH_POSES:
            while stop > header.end() and text[stop - 1] in b",;\t \r\n":
                stop -= 1
            stop = text.find(b"\n", stop) + 1 or len(text)
            bodies = readable(header["bodies"])
            yield Section(title[1].decode(), title.start(1), stop, bodies, is_motion=True)


_COMMENTS = rb"(?:[ \t]*(?:#.*)?\r?\n)*+"
_KINDS: tuple[tuple[re.Pattern[bytes], Scan], ...] = (
    (re.compile(_COMMENTS + rb"[ \t]*(?:(?:VERTEX|EDGE|PARAMS)_[\w:]+|FIX)[ \t]+\d"), _g2o),
    (re.compile(rb"(?:#.*\n)*?#\s*IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME"), _colmap),
    (re.compile(rb"(?:#.*\n)*?#\s*FRAME_ID, RIG_ID, RIG_FROM_WORLD"), _colmap_frames),
    (
        re.compile(
            rb"%b%b\.\w{3,4}\r?\n(?:\r?\n|(?:[-+.\de]+ [-+.\de]+ -?\d+(?: |\r?\n)){3})"
            % (_COMMENTS, _COLMAP_IMAGE)
        ),
        _colmap,
    ),
    (re.compile(rb"(?:.*\n){0,20}?FMT, *\d+, *\d+, *\w+,"), _ardupilot),
    (re.compile(rb"[,;\t \r\n]*" + _NEXUS_TITLE), _nexus),
)
"""How each kind of text starts. Scripts write COLMAP's images with no comments above them."""
