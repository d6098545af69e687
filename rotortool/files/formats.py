"""The table of formats, and the choice among them."""

import contextlib
import importlib
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import BinaryIO, NamedTuple

from rotortool.errors import RotortoolError
from rotortool.files.opening import open_source, spooled
from rotortool.files.stream import Plan, Reader, ReadOptions, Writer


class Format(NamedTuple):
    """A file format. Its module is loaded only when a file needs it."""

    reader: str
    writer: str
    extensions: tuple[str, ...]
    magic: bytes = b""
    """What the files start with. The format that has none is text."""


FORMATS = {
    "csv": Format(
        "text.reader:TextReader",
        "text.writer:TextWriter",
        (".csv", ".tsv", ".txt", ".dat", ".sto", ".tum", ".kitti"),
    ),
    "parquet": Format(
        "parquet:ParquetReader", "parquet:ParquetWriter", (".parquet", ".pq"), b"PAR1"
    ),
    "npy": Format("npy:NpyReader", "npy:NpyWriter", (".npy",), b"\x93NUMPY"),
}

_NEXT_NUMBER = rb'(?:"?[ \t,;|]++"?[-+]?[\d.][\d.eE+-]*+)'
_ROW_OF_NUMBERS = re.compile(rb"\d%b(?:%b|\r*$)" % (_NEXT_NUMBER, _NEXT_NUMBER), re.MULTILINE)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive (.zip, .npz or .xlsx): unpack it, or save it as CSV",
    b"\x89HDF": "HDF5: export the table as CSV, Parquet or NPY",
    b"#ROSBAG": "a ROS bag: export the topic as CSV",
    b"\x89MCAP": "an MCAP recording: export the topic as CSV",
    b"ULog": "a PX4 log: export it with ulog2csv",
    b"ARROW1": "an Arrow IPC file: save it as Parquet",
    b"BZh9": "compressed with bzip2: pipe it in through bzcat",
    b"\xfd7zXZ": "compressed with xz: pipe it in through xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: pipe it in through zstdcat",
}


def extension(path: str) -> str:
    """The extension that tells a file's format, below any `.gz`."""
    return PurePath(path.lower().removesuffix(".gz")).suffix


def format_by_name(path: str) -> str | None:
    """The format that a file's extension stands for."""
    return next((name for name, f in FORMATS.items() if extension(path) in f.extensions), None)


def is_data_file(path: PurePath) -> bool:
    """Whether a file in a folder is data. A `.txt` file with no row of numbers is a note."""
    if extension(path.name) != ".txt" or path.suffix.lower() == ".gz":
        return format_by_name(path.name) is not None
    try:
        with open(path, "rb") as stream:
            return bool(_ROW_OF_NUMBERS.search(stream.read(1 << 16).replace(b"\0", b"")))
    except OSError:
        return True  # so that reading it reports the failure


@contextlib.contextmanager
def open_reader(path: str, options: ReadOptions) -> Iterator[Reader]:
    """A reader for a file, or for standard input."""
    with contextlib.ExitStack() as stack:
        source, start = stack.enter_context(open_source(path))
        name = options.format or _format_by_content(source.name, start)
        if not start.startswith(FORMATS[name].magic):
            raise RotortoolError(f"{source.name}: not a {name} file, or its start is damaged")
        if FORMATS[name].magic:
            source = spooled(source, stack)
        yield _load(FORMATS[name].reader)(source, options)


@contextlib.contextmanager
def open_writer(name: str, stream: BinaryIO, plan: Plan) -> Iterator[Writer]:
    """A writer that completes its file if the block ends without an error."""
    if FORMATS[name].magic and stream.isatty():
        raise RotortoolError(
            f"{name} is binary, and {plan.name} is a terminal: "
            "name an output file, redirect it, or add --out-format csv"
        )
    writer: Writer = _load(FORMATS[name].writer)(stream, plan)
    if FORMATS[name].magic and plan.origin.format == "csv":
        writer = _load("text.typed:TypedWriter")(writer)
    with contextlib.closing(writer):
        yield writer
        writer.finish()


def _format_by_content(name: str, start: bytes) -> str:
    for candidate, known in FORMATS.items():
        if known.magic and start.startswith(known.magic):
            return candidate
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise RotortoolError(f"{name}: this is {what}")
    looks_like_text = not any(byte < 9 or 13 < byte < 32 for byte in start)
    return "csv" if looks_like_text else format_by_name(name) or "csv"


def _load(reference: str) -> type:
    module, name = reference.split(":")
    found: type = getattr(importlib.import_module(f"rotortool.files.{module}"), name)
    return found
