"""Read the defaults of `check` from a rotortool.toml or a pyproject.toml.

A flag on the command line wins over a `[[files]]` table that matches the file, and that wins over
the top of the settings. Only the command line reads them.

A chain is the commands that `then` joins. Each is a step: the command's class with the values of
its flags, None for those not given.
"""

import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from rotortool.commands.chain import Chain, Step
from rotortool.commands.check import Check
from rotortool.errors import RotortoolError, reason
from rotortool.flags import Flag

OWN_FILE, PYPROJECT = "rotortool.toml", "pyproject.toml"

Values = dict[str, Any]
"""The values of flags, by the names of their attributes."""

_NEVER = ("config", "no_config", "scheduler", "version")
"""A file that is found unasked must not lead to another, or send data to another machine."""
_TYPES: dict[Any, tuple[tuple[type, ...], str]] = {
    str: ((str, int, float), "a string or a number"),
    float: ((int, float), "a number"),
    int: ((int,), "a whole number"),
    bool: ((bool,), "true or false"),
}


@dataclass(frozen=True)
class Settings:
    """The contents of a settings file. Its `path` is None, and it is empty, if there is no file."""

    path: str | None = None
    values: Values = field(default_factory=dict)
    tables: Sequence[tuple[Sequence[str], Values]] = ()
    """The patterns and the values of each `[[files]]`, in order."""

    @classmethod
    def find(cls, steps: Sequence[Step], report_flags: Mapping[str, Flag]) -> "Settings":
        """Return the settings for a chain, which are empty unless it ends in `check`.

        They are those of `--config`, or the nearest in the working directory or above.
        `report_flags` are the flags that only the command line has, which the file may set too.
        """
        kind, given = steps[-1]
        named = given.get("config")
        if named and given.get("no_config"):
            raise RotortoolError("--config and --no-config do not go together")
        if kind is not Check or given.get("no_config"):
            return cls()
        if named:
            if (table := _table(Path(named))) is None:
                raise RotortoolError(f"--config: {named} has no table [tool.rotortool]")
            return cls._of(named, table, report_flags)
        for folder in (Path.cwd(), *Path.cwd().parents):
            for path in filter(os.path.isfile, (folder / OWN_FILE, folder / PYPROJECT)):
                if (table := _table(path)) is not None:
                    return cls._of(os.path.relpath(path), table, report_flags)
        return cls()

    @classmethod
    def _of(cls, path: str, table: dict[str, Any], report_flags: Mapping[str, Flag]) -> "Settings":
        """Check the TOML table of the file at `path`, and return its settings."""
        files, tables = table.pop("files", []), []
        if not (isinstance(files, list) and all(isinstance(entry, dict) for entry in files)):
            raise RotortoolError(f'{path}: "files" must be tables, each headed [[files]]')
        values = _values(path, table, {**Check.flags, **report_flags})
        for name in values.keys() & report_flags.keys():
            if report_flags[name].usage.endswith("FILE"):
                values[name] = _beside(path, values[name])
        per_file = {name: flag for name, flag in Check.flags.items() if name != "exclude"}
        for number, entry in enumerate(files, 1):
            where = f"{path}, [[files]] number {number}"
            if "match" not in entry:
                raise RotortoolError(f'{where}: has no "match", such as match = "imu/*.csv"')
            patterns = _typed(where, "match", entry.pop("match"), list[str])
            tables.append((patterns, _values(where, entry, per_file)))
        return cls(path, values, tables)

    def filled_in(self, given: Values) -> Values:
        """Return the values of some flags, with the settings' value in place of each None."""
        return {n: self.values.get(n) if value is None else value for n, value in given.items()}

    def matcher(self, patterns: Sequence[str]) -> Callable[[str], bool]:
        """Return a test of paths, as by a .gitignore beside the settings or in this folder.

        `patterns` are the lines of that .gitignore. With none, no path matches.
        """
        if not patterns:
            return lambda path: False
        from pathspec import GitIgnoreSpec

        try:
            spec = GitIgnoreSpec.from_lines(patterns)
        except ValueError as error:
            raise RotortoolError(f"{error}; patterns are written as in .gitignore") from None
        folder = os.path.realpath(os.path.dirname(self.path or ""))

        def matches(path: str) -> bool:
            parent, name = os.path.split(path)
            # The file itself may be a link into a store, as with DVC or git-annex.
            places = os.path.abspath(path), os.path.join(os.path.realpath(parent), name)
            place = next((p for p in places if Path(p).is_relative_to(folder)), places[0])
            same_drive = Path(place).anchor == Path(folder).anchor
            ending = "/" if os.path.isdir(path) else ""  # as a ROS 2 recording is
            return spec.match_file(
                (os.path.relpath(place, folder) if same_drive else place) + ending
            )

        return matches


class Configured:
    """A command line's steps with their settings, from which each file gets its own chain."""

    def __init__(self, steps: Sequence[Step], settings: Settings) -> None:
        self._steps, self._defaults = steps, settings.values
        self._tables = [(settings.matcher(match), values) for match, values in settings.tables]
        self.chain = self._chain(self._defaults)
        """The chain for a file that no `[[files]]` matches."""
        patterns = getattr(self.chain.commands[-1], "exclude", ())
        self.excludes = settings.matcher(patterns if len(steps) == 1 else ())
        if len(steps) > 1 and steps[-1][1].get("exclude"):
            raise RotortoolError("--exclude is for check alone: a chain writes every file it reads")

    def chain_for(self, path: str) -> Chain:
        """Return the chain for one file, with the values of each `[[files]]` that matches it."""
        values = dict(self._defaults)
        for matches, overrides in self._tables:
            if matches(path):
                values |= overrides
        return self._chain(values)

    def _chain(self, values: Values) -> Chain:
        """Return the chain whose last step has `values` for the flags that it was not given.

        After other steps, `check` takes no shared flags from them: those would change the output.
        """
        *earlier, (kind, given) = self._steps
        flags = {n: f for n, f in kind.flags.items() if not (earlier and f.panel)}
        taken = {n: v for n, v in values.items() if n in flags and given.get(n) is None}
        return Chain.of([*earlier, (kind, given | taken)])


def _table(path: Path) -> dict[str, Any] | None:
    """Return the TOML table of settings in a file; None for a pyproject.toml that has none."""
    try:
        text = path.read_text("utf-8-sig", errors="replace")
        whole = tomllib.loads(text)
    except OSError as error:
        raise RotortoolError(f"{path}: cannot be read: {reason(error)}") from error
    except tomllib.TOMLDecodeError as error:
        if path.name == PYPROJECT and "tool.rotortool" not in text:
            return None
        raise RotortoolError(f"{path}: is not TOML: {error}") from None
    tools = whole.get("tool")
    table = tools.get("rotortool") if isinstance(tools, dict) else None
    if isinstance(table, dict) and (path.name == PYPROJECT or len(whole) == 1):
        return table
    return None if path.name == PYPROJECT else whole


def _values(where: str, table: Mapping[str, Any], flags: Mapping[str, Flag]) -> Values:
    """Return the values that a TOML table gives to some flags. Errors start with `where`.

    Each value is checked now, though no file may come to need it.
    """
    names = {f.spelling[2:]: n for n, f in flags.items() if not (f.is_argument or n in _NEVER)}
    values = {}
    for key, value in table.items():
        if key not in names:
            close = get_close_matches(key, names, 1)
            hint = f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(names)}"
            raise RotortoolError(f'{where}: unknown key "{key}"; {hint}')
        values[names[key]] = _typed(where, key, value, flags[names[key]].kind)
    try:
        Check(**{name: value for name, value in values.items() if name in Check.flags})
    except RotortoolError as error:
        raise RotortoolError(f"{where}: {error}") from None
    return values


def _typed(where: str, key: str, value: Any, kind: Any) -> Any:
    """Return a TOML value as the type `kind` that the command line would give, or refuse it.

    An error starts with `where`, the place in the settings, and names the value's `key`.
    """
    if kind == list[str]:
        items = [value] if isinstance(value, str) else value
        if isinstance(items, list) and all(isinstance(item, str) for item in items):
            return items
        raise RotortoolError(f'{where}: "{key}" must be a list of strings, not {value!r}')
    types, expected = _TYPES[kind]
    if type(value) not in types:
        raise RotortoolError(f'{where}: "{key}" must be {expected}, not {value!r}')
    return kind(value)


def _beside(settings: str, paths: str | list[str]) -> str | list[str]:
    """Return the paths of files to write, taken as relative to the settings file's folder."""
    if isinstance(paths, list):
        return [str(_beside(settings, path)) for path in paths]
    return paths if paths == "-" else os.path.join(os.path.dirname(settings), paths)
