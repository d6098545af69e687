"""The table of formats. A format's own module is loaded only when a file needs it."""

import re
from pathlib import PurePath
from typing import NamedTuple


class Format(NamedTuple):
    """A file format, and what the rest of the program may know of it."""

    name: str
    reader: str
    writer: str
    extensions: tuple[str, ...]
    magic: bytes = b""
    """What the files start with."""
    piped: bytes = b""
    """What a second form starts with, which is read in order."""
    text: bool = False
    """Its cells have no types, and it is read in order."""
    bare: bool = False
    """It holds numbers alone, in columns that have no names."""
    unique_names: bool = False
    skeleton: bool = False
    """It holds the channels of its input's hierarchy at one rate, and no other column."""
    markers: bool = False
    """It holds markers at one rate, and no column that a command adds."""

    def is_start(self, start: bytes) -> bool:
        """Whether a file of this format may start so."""
        return start.startswith(self.magic) or self.is_piped(start)

    def is_piped(self, start: bytes) -> bool:
        """Whether a file that starts so has the form that is read in order."""
        return bool(self.piped) and start.startswith(self.piped)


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
        "parquet:ParquetReader",
        "parquet:ParquetWriter",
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
)
FORMATS = {known.name: known for known in _FORMATS}

_NEXT_NUMBER = rb'(?:"?[ \t,;|]++"?[-+]?[\d.][\d.eE+-]*+)'
_ROW_OF_NUMBERS = re.compile(rb"\d%b(?:%b|\r*$)" % (_NEXT_NUMBER, _NEXT_NUMBER), re.MULTILINE)


def extension(path: str) -> str:
    """The extension that tells a file's format, below any `.gz`."""
    return PurePath(path.lower().removesuffix(".gz")).suffix


def format_by_name(path: str) -> str | None:
    """The format that a file's extension stands for."""
    return next((name for name, f in FORMATS.items() if extension(path) in f.extensions), None)


def has_row_of_numbers(text: bytes) -> bool:
    """Whether some text, in any of the usual encodings, looks like a table."""
    return bool(_ROW_OF_NUMBERS.search(text.replace(b"\0", b"")))


def is_data_file(path: PurePath) -> bool:
    """Whether a file in a folder is data. A `.txt` file with no row of numbers is a note."""
    if extension(path.name) != ".txt" or path.suffix.lower() == ".gz":
        return format_by_name(path.name) is not None
    try:
        with open(path, "rb") as stream:
            return has_row_of_numbers(stream.read(1 << 16))
    except OSError:
        return True  # so that reading it reports the failure
