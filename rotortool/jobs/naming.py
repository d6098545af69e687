"""Make an output what its extension says, or refuse to write it.

A .tsv gets tabs, a .tum the columns of TUM, and a .xlsx an error. `running.py` calls `for_name`
before the input is read, and `steps.py` calls `fitted` on a step's `Plan`, which says how the
output relates to the input. `--out-format` overrules the name.

A `Table` says what a file's columns mean: tracks, groups, clock and units. A track is the columns
of one body. A role is what one column of a track holds, such as qw or x. A container is a file of
several streams, such as a bag, which is written only as a patched copy.
"""

from dataclasses import replace

from rotortool.commands.command import Command, Filter
from rotortool.errors import RotortoolError
from rotortool.files import formats
from rotortool.files.base import Plan
from rotortool.files.formats import extension
from rotortool.files.text.dialect import SEPARATORS, SPACES
from rotortool.files.text.preamble import is_opensim
from rotortool.takes.output.columns import Output
from rotortool.takes.table import Table
from rotortool.tracks.spelling import PRESETS, TIME

_ANYWAY = "or add --out-format csv for plain text under that name"
_OPENSIM = (".sto", ".mot")
_TRAJECTORIES = {".tum": "tum", ".kitti": "kitti"}
_SEPARATORS = {".tsv": "\t", ".csv": ",;"}
"""The separators that a name allows, the usual one first."""
_FOREIGN = {
    "a spreadsheet": ".xlsx .xls .xlsm .xlsb .ods",
    "a compression that rotortool does not write (it writes .gz)": (
        ".zst .bz2 .xz .lz4 .zip .7z .tar .tgz"
    ),
    "a format that rotortool does not write": (
        ".yaml .yml .xml .html .toml .nc .mat .pkl .pickle .pt "
        ".pth .orc .avro .db .sqlite .duckdb .fbx .glb .gltf .usd .usda .amc .mvnx "
        ".ulg .ply .png .svg .jpg .pdf"
    ),
}


class Misnamed(RotortoolError):
    """The output would not be what its name says."""


def for_name(command: Command, source: str, target: str) -> Command:
    """Return the command with any `--to` that its output's name implies. Refuse a foreign name.

    `source` and `target` are the paths of the input and the output. A foreign name has an extension
    in `_FOREIGN` that the input does not have.
    """
    ending = extension(target)
    if not isinstance(command, Filter) or command.out_format or ending == extension(source):
        return command
    for what, endings in _FOREIGN.items():
        if ending in endings.split():
            known = " ".join(f.extensions[0] for f in formats.FORMATS.values() if _is_table(f))
            raise Misnamed(f"{target}: {ending} is {what}. Name it {known}, {_ANYWAY}")
    implied = ending in _TRAJECTORIES and getattr(command, "to", "") is None
    return command.but(to=_TRAJECTORIES[ending]) if implied else command


def as_table(output: Output, command: Command, origin: str) -> Output:
    """Return the output for new rows that would get a container's format, which cannot hold them.

    The output is CSV if that format was only inherited, and refused if its name or `--out-format`
    asks for it. `origin` is the format that the rows were read in.
    """
    if not (getattr(command, "out_format", None) or formats.format_by_name(output.name)):
        return output._replace(format=formats.FORMATS["csv"])
    kind = output.format.name
    if origin == kind:
        why = f"{command.name} changes more than numbers here, so it writes a table"
    else:
        why = f"the rows are not those of a {kind} file"
    raise Misnamed(
        f"{output.name}: rotortool does not write new {kind} files, but only changes the numbers "
        f"in a copy of one, and {why}. Name it .csv or .parquet, {_ANYWAY}"
    )


def _is_table(kind: formats.Format) -> bool:
    """Whether a format can hold any columns, unlike a skeleton, markers or a container."""
    return not (kind.skeleton or kind.markers or kind.container)


def fitted(plan: Plan, table: Table, command: Filter, named_by_user: bool) -> Plan:
    """Return the plan of a text output, with the separator and header that its name calls for.

    An output of a folder is not `named_by_user`, and gets a warning where it is no true .tum or
    .kitti file.
    """
    ending, from_opensim = extension(plan.name), is_opensim(table.reader.preamble)
    if command.out_format:
        return plan
    if ending in _TRAJECTORIES:
        try:
            return _trajectory(plan, table, _TRAJECTORIES[ending], command)
        except Misnamed:
            marks_its_input = plan.same_columns and ending == extension(table.reader.name)
            if named_by_user and not marks_its_input:
                raise
            table.warnings.append(f"{plan.name}: it has its input's name, but is no {ending} file")
            return plan
    if ending in _OPENSIM and (from_opensim or ending != extension(table.reader.name)):
        return _opensim(plan, table, command)
    if ending == ".g2o" and (table.reader.is_motion or not plan.same_columns):
        raise Misnamed(f"{plan.name}: this output is no g2o graph. Name it .csv, {_ANYWAY}")
    if from_opensim and not ending and plan.same_columns and not plan.adds_columns:
        return _opensim(plan, table, command)
    return _separated(plan, table, command) if ending in _SEPARATORS else plan


def _trajectory(plan: Plan, table: Table, kind: str, command: Filter) -> Plan:
    """Return the plan for a file of the `kind` "tum" or "kitti". Refuse any other columns."""
    if getattr(command, "to", None) == kind:
        return plan
    as_it_was = plan.same_columns and not plan.adds_columns and plan.separator is None
    if as_it_was and extension(table.reader.name) == f".{kind}":
        return plan
    if not (as_it_was and _has_columns_of(table, kind)):
        then = f" and then use convert --to {kind}" if command.gives_poses else ""
        raise Misnamed(
            f"{plan.name}: a {kind} file has the columns {' '.join(PRESETS[kind])}, and this "
            f"output has others. Give it another name{then}, {_ANYWAY}"
        )
    if table.reader.form.is_bare and table.reader.form.separator == SPACES:
        return plan
    return replace(plan, separator=SPACES, header_prefix="# " if kind == "tum" else None)


def _has_columns_of(table: Table, kind: str) -> bool:
    """Whether a table has just the columns of "tum" or "kitti", in order, timed in seconds."""
    roles, track = PRESETS[kind], table.all_tracks[0]
    places = {role: place for place, role in enumerate(roles) if role != TIME}
    in_order = any(places == {**track.slots, **other} for other in ({}, *track.doubts))
    whole = len(table.reader.slots) == len(table.reader.schema) == len(roles)
    return whole and in_order and (TIME not in roles or table.clock.unit in (None, 1))


def _opensim(plan: Plan, table: Table, command: Filter) -> Plan:
    """Return the plan for a .sto or .mot file, or refuse one that cannot keep the input's header.

    OpenSim needs its header, and cells that all have the type that the header names.
    """
    if not is_opensim(table.reader.preamble):
        problem = "the input has none to keep"
    elif not plan.same_columns or plan.separator or plan.adds_columns:
        problem = "it would be false for these columns"
    else:
        rows_change = not plan.same_rows or command.on_singular == "drop"
        return replace(
            plan, keep_header=plan.keep_header or rows_change or table.reader.drops_lines
        )
    raise Misnamed(
        f"{plan.name}: OpenSim reads no file without its header, and {problem}. "
        f"Name the output .csv or .tsv, {_ANYWAY}"
    )


def _separated(plan: Plan, table: Table, command: Filter) -> Plan:
    """Return the plan for a .csv or .tsv file: change another separator, or warn of it."""
    ending = extension(plan.name)
    allowed, separator = _SEPARATORS[ending], plan.separator or table.reader.form.separator
    if separator is None or separator in allowed or len(table.reader.schema) == 1:
        return plan
    if plan.separator is None and ending == extension(table.reader.name):
        return plan
    # Any text table goes by the name of CSV, so only `convert` takes that name at its word.
    if ending == ".csv" and (plan.separator or command.name != "convert"):
        word = next((word for word, sign in SEPARATORS.items() if sign == separator), separator)
        advice = "" if plan.separator else ", as in the input; convert makes it a comma"
        table.warnings.append(f"{plan.name}: the separator is the {word}{advice}")
        return plan
    if plan.separator or plan.keep_header:
        raise Misnamed(f"{plan.name}: this output has no tabs. Give it another name, {_ANYWAY}")
    if table.reader.form.has_lines_above_names:
        table.warn(f"a {ending} file has no place for the lines above its header")
    return replace(plan, separator=allowed[0], header_prefix="" if table.reader.named else None)
