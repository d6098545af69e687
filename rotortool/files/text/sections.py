"""Find the tables of poses in a text that has several tables, or several kinds of line.

Each is a `Section`. They are found in g2o graphs, COLMAP's models, ArduPilot's logs and the exports
of Vicon Nexus, for `section_reader`.

A section is the offsets of one such table, with its title and what is known of its columns and
lines. `text` is the whole file. A track is the columns of one body's pose, and a tag is the first
word of a g2o line.
"""

import re
from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement
from mmap import mmap

from rotortool.files.pose_meaning import Frame
from rotortool.files.section import BoundLine, Section
from rotortool.files.text.encoding import readable

Scan = Callable[[mmap], list[Section]]


def scan_for(start: bytes) -> Scan | None:
    """Return the function that finds the sections of a text with this start, if it may have any.

    `start` is the first bytes of the file. Return None for any other text.
    """
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((scan for sign, scan in _KINDS if sign.match(start)), None)


_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_INFORMATION = tuple(f"information_{chr(ord('a') + i)}" for i in range(21))
"""The upper triangle of a 6 × 6 matrix, row by row."""
_INFORMATION_POWERS = {
    name: -sum(axis < 3 for axis in entry)
    for name, entry in zip(_INFORMATION, combinations_with_replacement(range(6), 2), strict=True)
}
"""The power of length in each entry's unit. The matrix is the inverse of a covariance.

Its first three axes are lengths.
"""
_G2O_TAG = re.compile(rb"^[ \t]*((?:VERTEX|EDGE)_[\w:]+|PARAMS_SE3OFFSET)[ \t]", re.MULTILINE)
_G2O_LINES = {
    "VERTEX_SE3:QUAT": ("vertex", "vertices", ("id",), ()),
    "EDGE_SE3:QUAT": ("edge", "edges", ("from", "to"), _INFORMATION),
    "EDGE_SE3_PRIOR": ("prior", "priors", ("id", "offset"), _INFORMATION),
    "PARAMS_SE3OFFSET": ("offset", "sensor offsets", ("id",), ()),
}
"""For each tag: its track, its title, and the columns before and after the pose."""


def _g2o(text: mmap) -> list[Section]:
    """Return a section for each kind of line with a 3D pose that a g2o graph has."""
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
    """Return the frame that a kind of g2o line has its poses in.

    That is the world for vertices and priors, and the parent for edges and offsets.
    """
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
    """Return the section of COLMAP's images.txt, whose lines of points are passed over."""
    images = Section("images", 0, len(text), "image", _COLMAP_NAMES, others=_COLMAP_POINTS)
    return _of_colmap(text, images._replace(twin="frames.txt"))


def _colmap_frames(text: mmap) -> list[Section]:
    """Return the section of COLMAP's frames.txt."""
    frames = Section("frames", 0, len(text), "rig", _COLMAP_FRAME_NAMES, twin="images.txt")
    return _of_colmap(text, frames)


def _of_colmap(text: mmap, section: Section) -> list[Section]:
    """Return the section from its first row on, or nothing if the file has no row."""
    first = re.search(rb"^[ \t]*\d", text, re.MULTILINE)
    remark = "COLMAP's poses take the world into the camera, and stay so"
    return [section._replace(start=first.start(), remark=remark)] if first else []


_ARDUPILOT_FORMAT = re.compile(rb"^FMT, *\d+, *\d+, *(\w+), *\w+, *([\w, ]+)", re.MULTILINE)


def _ardupilot(text: mmap) -> list[Section]:
    """Return a section of the messages of type ATT, or else of the first type with an attitude."""
    formats = {
        found[1].decode(): re.findall(r"\w+", found[2].decode())
        for found in _ARDUPILOT_FORMAT.finditer(text)
    }
    for kind in sorted(formats, key=lambda kind: kind != "ATT"):
        names = formats[kind]
        has_attitude = {"Roll", "Pitch", "Yaw"} <= {*names} or {"Q1", "Q2", "Q3", "Q4"} <= {*names}
        if has_attitude and (first := re.search(rb"^%b," % kind.encode(), text, re.MULTILINE)):
            rows = Section(f"{kind} lines", first.start(), len(text), kind, ("message", *names))
            return [rows._replace(rows=rf"^{kind},", is_motion=True, separator=",")]
    return []


_NEXUS_WITH_POSES = ("Segments", "Objects", "Model Outputs", "Joints")
"""In the order in which one is chosen, where a command can take only one."""
_NEXUS_TITLES = (*_NEXUS_WITH_POSES, "Devices", "Trajectories", "Events", "Gait Cycle Parameters")
_NEXUS_TITLE = rb"(%b)[,;\t ]*\r?\n" % "|".join(_NEXUS_TITLES).encode()
_NEXUS_HEADER = re.compile(rb".*\n.*\n(?P<bodies>.*\w.*)\n.*RX.RY.RZ.*\n.*\w")
NEXUS_BODIES_LINE = 2
"""The index of the line that names the bodies: below title and rate, above names and units."""


def _nexus(text: mmap) -> list[Section]:
    """Return the tables with rotations in an export of Nexus, if it has several tables."""
    titles = list(re.finditer(rb"^(?:\xef\xbb\xbf)?" + _NEXUS_TITLE, text, re.MULTILINE))
    sections = list(_nexus_sections(text, titles)) if len(titles) > 1 else []
    return sorted(sections, key=lambda section: _NEXUS_WITH_POSES.index(section.title))


def _nexus_sections(text: mmap, titles: list[re.Match[bytes]]) -> Iterator[Section]:
    """Yield each table with rotations, from its title to its last line that is not blank.

    `titles` has the match of every table's title line, in the file's order.
    """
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
