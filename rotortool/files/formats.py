"""The table of formats. A format's own module is loaded only when a file needs it.

A container is a file of several streams, such as the topics of a ROS bag. `start` is always the
first bytes of a file.
"""

import re
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple


class Format(NamedTuple):
    """A file format, and what the rest of the program may know of it."""

    name: str
    reader: str
    writer: str
    """As for `reader`, the place of its class or function below this package, as `module:name`."""
    extensions: tuple[str, ...]
    magic: bytes = b""
    """The bytes that its files start with."""
    piped: bytes = b""
    """The bytes that a second form of it starts with, which is read in order."""
    text: bool = False
    """Its cells have no types, and it is read in order."""
    bare: bool = False
    """It holds numbers alone, in columns that have no names."""
    unique_names: bool = False
    """No two of its columns may have the same name."""
    skeleton: bool = False
    """It holds the channels of its input's hierarchy at one rate, and no other column."""
    markers: bool = False
    """It holds markers at one rate, and no column that a command adds."""
    container: bool = False
    """It has several streams, and is written only as a patched copy of an input."""

    def is_start(self, start: bytes) -> bool:
        """Whether a file of this format may start so."""
        return start.startswith(self.magic) or self.is_piped(start)

    def is_piped(self, start: bytes) -> bool:
        """Whether a file that starts so has the form that is read in order."""
        return bool(self.piped) and start.startswith(self.piped)


def _container(name: str, opener: str, extensions: str, magic: bytes = b"") -> Format:
    """Return a container format, given its opener and its extensions with spaces between them.

    The `opener` is the class or function that reads it, as `module:name` below `containers`. Its
    files start with the bytes `magic`.
    """
    opener, writer = f"containers.{opener}", "containers.reader:ContainerWriter"
    return Format(name, opener, writer, tuple(extensions.split()), magic, container=True)


_FORMATS = (
    Format(
        "csv",
        "text.reader:TextReader",
        "text.writer:TextWriter",
        (".csv", ".tsv", ".txt", ".dat", ".sto", ".mot", ".tum", ".kitti", ".g2o"),
        text=True,
    ),
    Format("bvh", "text.bvh:BvhReader", "text.bvh:BvhWriter", (".bvh",), text=True, skeleton=True),
    Format(
        "parquet",
        "parquet.reader:ParquetReader",
        "parquet.copying:open_writer",
        (".parquet", ".pq"),
        b"PAR1",
        unique_names=True,
    ),
    Format("npy", "npy:NpyReader", "npy:NpyWriter", (".npy",), b"\x93NUMPY", bare=True),
    Format(
        "npz",
        "npz.reader:NpzReader",
        "npz.writer:NpzWriter",
        (".npz",),
        b"PK\x03\x04",
        unique_names=True,
    ),
    Format(
        "feather",
        "feather:FeatherReader",
        "feather:FeatherWriter",
        (".feather", ".arrow", ".arrows", ".ipc"),
        b"ARROW1",
        piped=b"\xff\xff\xff\xff",
        unique_names=True,
    ),
    Format("c3d", "c3d.reader:C3dReader", "c3d.writer:C3dWriter", (".c3d",), markers=True),
    Format(
        "trc", "text.trc:TrcReader", "text.trc_writer:open_trc", (".trc",), text=True, markers=True
    ),
    _container("bag", "ros.messages:open_bag", ".bag", b"#ROSBAG"),
    _container("mcap", "ros.messages:open_mcap", ".mcap", b"\x89MCAP"),
    _container("db3", "ros.messages:open_db3", ".db3", b"SQLite format 3\0"),
    _container("hdf5", "hdf5:Hdf5", ".hdf5 .h5 .hdf"),  # its magic may follow a block of text
    _container("json", "json_file:Json", ".json"),
    _container("jsonl", "json_file:Json", ".jsonl .ndjson"),
)
FORMATS = {known.name: known for known in _FORMATS}
_BY_EXTENSION = {ending: known.name for known in _FORMATS for ending in known.extensions}
CONTAINERS = [known.name for known in _FORMATS if known.container]
ROS_METADATA = "metadata.yaml"
BUNDLE = b"\0folder\0"
"""What a folder starts with, when it is handed on as one stream of bytes."""

_SPACE = rb"(?:\xef\xbb\xbf)?\s*"
_JSON_START = re.compile(_SPACE + rb"[\[{]")
_OPEN_OBJECT = re.compile(_SPACE + rb'\{[ \t\r]*\n\s*"')
_WHOLE_LINES = re.compile(_SPACE + rb"[\[{][^\n]*[\]}][ \t\r]*\n\s*[\[{]")

_NEXT_NUMBER = rb'(?:"?[ \t,;|]++"?[-+]?[\d.][\d.eE+-]*+)'
_ROW_OF_NUMBERS = re.compile(rb"\d%b(?:%b|\r*$)" % (_NEXT_NUMBER, _NEXT_NUMBER), re.MULTILINE)


@lru_cache(16)
def extension(path: str) -> str:
    """The extension that tells a file's format, below any `.gz`."""
    return PurePath(path.lower().removesuffix(".gz")).suffix


def format_by_name(path: str) -> str | None:
    """Return the name of the format that a file's extension stands for, or else None."""
    return _BY_EXTENSION.get(extension(path))


def may_be_json(start: bytes) -> bool:
    """Whether a text starts as an object or a list does."""
    return bool(_JSON_START.match(start))


def is_json_document(path: str, start: bytes) -> bool:
    """Whether a text is one JSON value, and not one on each line, which may be read as a table."""
    is_spread = _OPEN_OBJECT.match(start) or (extension(path) == ".json" and may_be_json(start))
    return bool(is_spread and not _WHOLE_LINES.match(start))


def is_ros_folder(path: str | PurePath) -> bool:
    """Whether a path is a ROS 2 bag, which is one input though it is a folder."""
    try:
        with open(PurePath(path, ROS_METADATA), "rb") as stream:
            return b"rosbag2_bagfile_information" in stream.read(1 << 12)
    except (OSError, ValueError):
        return False


def has_row_of_numbers(text: bytes) -> bool:
    """Whether some text, in any of the usual encodings, has numbers with separators between."""
    return bool(_ROW_OF_NUMBERS.search(text.replace(b"\0", b"")))


def is_data_file(path: PurePath) -> bool:
    """Whether a file in a folder is data. A `.txt` file with no row of numbers is a note."""
    if path.name == ROS_METADATA:
        return is_ros_folder(path.parent)
    if extension(path.name) != ".txt" or path.suffix.lower() == ".gz":
        return format_by_name(path.name) is not None
    try:
        with open(path, "rb") as stream:
            return has_row_of_numbers(stream.read(1 << 16))
    except OSError:
        return True  # so that reading it reports the failure
