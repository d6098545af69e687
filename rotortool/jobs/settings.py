"""The defaults of `check` in a rotortool.toml or a pyproject.toml, and the files to pass over."""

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
    """What a settings file says. Without a `path` there is none."""

    path: str | None = None
    values: Values = field(default_factory=dict)
    tables: Sequence[tuple[Sequence[str], Values]] = ()
    """The patterns and the values of each `[[files]]`, in order."""

    @classmethod
    def find(cls, steps: Sequence[Step], shown: Mapping[str, Flag]) -> "Settings":
        """The settings for a chain that ends in `check`. `shown` are the command line's flags."""
        kind, given = steps[-1]
        named = given.get("config")
        if named and given.get("no_config"):
            raise RotortoolError("--config and --no-config do not go together")
        if kind is not Check or given.get("no_config"):
            return cls()
        if named:
            if (table := _table(Path(named))) is None:
                raise RotortoolError(f"--config: {named} has no table [tool.rotortool]")
            return cls._of(named, table, shown)
        for folder in (Path.cwd(), *Path.cwd().parents):
            for path in filter(os.path.isfile, (folder / OWN_FILE, folder / PYPROJECT)):
                if (table := _table(path)) is not None:
                    return cls._of(os.path.relpath(path), table, shown)
        return cls()

    @classmethod
    def _of(cls, path: str, table: dict[str, Any], shown: Mapping[str, Flag]) -> "Settings":
        files, tables = table.pop("files", []), []
        if not (isinstance(files, list) and all(isinstance(each, dict) for each in files)):
            raise RotortoolError(f'{path}: "files" must be tables, each headed [[files]]')
        values = _values(path, table, {**Check.flags, **shown})
        for name in values.keys() & shown.keys():
            if shown[name].usage.endswith("FILE"):
                values[name] = _beside(path, values[name])
        per_file = {name: flag for name, flag in Check.flags.items() if name != "exclude"}
        for number, each in enumerate(files, 1):
            where = f"{path}, [[files]] number {number}"
            if "match" not in each:
                raise RotortoolError(f'{where}: has no "match", such as match = "imu/*.csv"')
            patterns = _typed(where, "match", each.pop("match"), list[str])
            tables.append((patterns, _values(where, each, per_file)))
        return cls(path, values, tables)

    def below(self, given: Values) -> Values:
        """Some flags, of which those that are None have the settings' values."""
        return {n: self.values.get(n) if value is None else value for n, value in given.items()}

    def matcher(self, patterns: Sequence[str]) -> Callable[[str], bool]:
        """Whether a path matches as in a .gitignore beside the settings, or in this folder."""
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
            ending = "/" * os.path.isdir(path)  # as a ROS 2 recording is
            return spec.match_file(
                (os.path.relpath(place, folder) if same_drive else place) + ending
            )

        return matches


class Configured:
    """A chain whose `check` has the settings below the flags that were given."""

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
        """The chain for one file."""
        values = dict(self._defaults)
        for matches, own in self._tables:
            values |= own if matches(path) else {}
        return self._chain(values)

    def _chain(self, values: Values) -> Chain:
        """After other steps, `check` takes no flags for reading: those would change the output."""
        *earlier, (kind, given) = self._steps
        flags = {n: f for n, f in kind.flags.items() if not (earlier and f.panel)}
        taken = {n: v for n, v in values.items() if n in flags and given.get(n) is None}
        return Chain.of([*earlier, (kind, given | taken)])


def _table(path: Path) -> dict[str, Any] | None:
    """The settings in a file; None for a pyproject.toml that has none."""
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
    """The flags that a table sets. Each is tried now, though no file may come to need it."""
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
    """A value of TOML as the command line would give it."""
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
    """Names of files to write, which count from the folder of the settings."""
    if isinstance(paths, list):
        return [str(_beside(settings, path)) for path in paths]
    return paths if paths == "-" else os.path.join(os.path.dirname(settings), paths)
