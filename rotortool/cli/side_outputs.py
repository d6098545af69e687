"""Make sure that a report or a plot takes the place of no data."""

import os
from pathlib import Path

from rotortool.commands.chain import Chain
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError, import_extra
from rotortool.files import formats
from rotortool.files.opening import STANDARD, open_source, same_file

_PICTURES = (".png", ".svg")
_OURS = (b'{"report_version"', b"\x89PNG", b"<?xml", b"<svg", b"track,kind,first_row,")
"""How reports and plots start, without their white space."""
_PEEK = 1 << 16


def check_side_outputs(
    chain: Chain, report: str | None, plot: str | None, events: str | None = None
) -> None:
    """Stop unless both can be written, and replace nothing but an older one."""
    command = chain.first
    if report == command.target == STANDARD:
        raise RotortoolError(
            "--report - needs standard output, which has the data: name OUT, or a report file"
        )
    if events == STANDARD and STANDARD in (report, command.target):
        raise RotortoolError("--events - needs standard output, which is taken: name a file")
    if plot and not plot.lower().endswith(_PICTURES):
        raise RotortoolError(f"--plot: {plot} ends in neither .png nor .svg")
    if plot:
        import_extra("matplotlib", "plot", "--plot")
    needed = [*command.sources(), *chain.other_inputs(), command.target]
    for flag, path, others in (
        ("--events", events, [*needed, report, plot]),
        ("--report", report, [*needed, plot]),
        ("--plot", plot, needed),
    ):
        if not path or path == STANDARD:
            continue
        if any(other and same_file(path, other) for other in others) or _is_output(command, path):
            raise RotortoolError(f"{flag} would overwrite {path}, which the command needs")
        if _holds_data(path):
            raise RotortoolError(
                f"{flag} would overwrite {path}, which holds data: "
                f"give {flag} a name of its own, or remove that file"
            )


def _is_output(command: Command, path: str) -> bool:
    """Whether one of a folder's files may be written to a path."""
    if not command.target or not formats.format_by_name(path):
        return False
    place, folder = Path(path).resolve(), Path(command.target).resolve()
    if not place.is_relative_to(folder):
        return False
    twin = Path(command.sources()[0], place.relative_to(folder))
    namesakes = twin.parent.iterdir() if twin.parent.is_dir() else ()
    stem = twin.name.partition(".")[0]
    return any(f.name.partition(".")[0] == stem and _holds_data(str(f)) for f in namesakes)


def _holds_data(path: str) -> bool:
    """Whether a file is a table, or anything else but a report, a plot or a note."""
    if not os.path.isfile(path) or not os.path.getsize(path) or path.startswith("/dev/"):
        return False
    try:
        with open_source(path) as (source, _):
            start = source.stream.read(_PEEK)
    except RotortoolError:
        return True
    if b"".join(start[:100].split()).startswith(_OURS) or b'"report_version"' in start:
        return False
    named_as_data = formats.format_by_name(path) and formats.extension(path) != ".txt"
    return bool(named_as_data) or b"\0" in start or formats.has_row_of_numbers(start)
