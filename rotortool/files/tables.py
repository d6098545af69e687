"""Open a file as a table to read or to write, in the format that it has or is to have.

A container is a file of several streams, such as the topics of a ROS bag.
"""

import contextlib
import importlib
import re
from collections.abc import Iterator
from typing import BinaryIO

from rotortool.errors import RotortoolError
from rotortool.files.base import Plan, Reader, ReadOptions, Writer
from rotortool.files.formats import BUNDLE, FORMATS, format_by_name, is_json_document, is_ros_folder
from rotortool.files.generated import GeneratedFile
from rotortool.files.memory import NamedTable
from rotortool.files.opening import open_source, spooled

_MAGIC_BYTES = 64
_HDF5, _HDF5_PLACES = b"\x89HDF\r\n", (0, 512, 1024, 2048, 4096, 8192)
_BVH = re.compile(rb"\W*HIERARCHY\s+ROOT\b", re.IGNORECASE)
_TRC = re.compile(rb"\W*PathFileType\b")
_C3D = re.compile(rb"[\2-\x1f]P")
_FOREIGN = {
    b"ULog": "a PX4 log: export it with ulog2csv",
    b"FEA1": "Feather of version 1: save it again with pyarrow.feather, as version 2",
    b"BZh9": "compressed with bzip2: pipe it in through bzcat",
    b"\xfd7zXZ": "compressed with xz: pipe it in through xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: pipe it in through zstdcat",
}
"""For the first bytes of formats that are not read: what the file is, and what to do."""


@contextlib.contextmanager
def open_reader(path: str, options: ReadOptions) -> Iterator[Reader]:
    """Open a file, standard input, or a table that stands in for a file, and yield its reader.

    `options` has the user's choices, such as the format, which is otherwise found from the content.
    All that was opened is closed when the block ends.
    """
    if isinstance(path, NamedTable):
        yield path.reader()
        return
    with contextlib.ExitStack() as stack:
        is_generated = isinstance(path, GeneratedFile)
        if not is_generated and is_ros_folder(path):
            yield _load("containers.inputs:open_folder")(path, None, options, stack)
            return
        source, start = stack.enter_context(open_source(path))
        if is_generated and start.startswith(BUNDLE):
            yield _load("containers.inputs:open_folder")(source.name, source, options, stack)
            return
        name = options.format or _format_by_content(source.name, start)
        if not FORMATS[name].is_start(start):
            raise RotortoolError(f"{source.name}: not a {name} file, or its start is damaged")
        if not (FORMATS[name].text or FORMATS[name].is_piped(start)):
            source = spooled(source, stack)
        if name == "csv":
            yield _load("text.section_reader:open_text")(source, start, options, stack)
        elif FORMATS[name].container:
            yield _load("containers.inputs:open_file")(name, source, options, stack)
        else:
            with contextlib.closing(_load(FORMATS[name].reader)(source, options)) as reader:
                yield reader


@contextlib.contextmanager
def open_writer(name: str, stream: BinaryIO, plan: Plan) -> Iterator[Writer]:
    """Yield a writer of the format `name`, which completes its file unless the block fails.

    `stream` takes the bytes. `plan` has the output's name and the input's reader, and says how the
    two relate.
    """
    if not FORMATS[name].text and stream.isatty():
        raise RotortoolError(
            f"{name} is binary, and {plan.name} is a terminal: "
            "name an output file, redirect it, or add --out-format csv"
        )
    writer: Writer = _load(FORMATS[name].writer)(stream, plan)
    if FORMATS[plan.origin.format].text and not FORMATS[name].text:
        writer = _load("text.typed:TypedWriter")(writer)
    with contextlib.closing(writer):
        yield writer
        writer.finish()


def _format_by_content(name: str, start: bytes) -> str:
    """Return the format of a file by its first bytes, or by its name where they do not tell.

    `name` is the file's name, and `start` its first bytes. The result is a key of `FORMATS`, by
    default "csv". Raises an error for a format that is recognized but not read.
    """
    if any(start.startswith(_HDF5, place) for place in _HDF5_PLACES):
        return "hdf5"
    if is_json_document(name, start):
        return "json"
    start = start[:_MAGIC_BYTES]
    for candidate, known in FORMATS.items():
        if known.magic and known.is_start(start):
            return candidate
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise RotortoolError(f"{name}: this is {what}")
    if _BVH.match(start.replace(b"\0", b"")) or format_by_name(name) == "bvh":
        return "bvh"
    if _TRC.match(start.replace(b"\0", b"")):
        return "trc"
    looks_like_text = not any(byte < 9 or 13 < byte < 32 for byte in start)
    if _C3D.match(start) and not looks_like_text:
        return "c3d"
    return "csv" if looks_like_text else format_by_name(name) or "csv"


def _load(reference: str) -> type:
    """Import the class or function that `module:name` stands for, below this package."""
    module, name = reference.split(":")
    found: type = getattr(importlib.import_module(f"rotortool.files.{module}"), name)
    return found
