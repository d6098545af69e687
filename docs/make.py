"""Make the command reference from the help texts, and the README's plot: `python docs/make.py`."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from rotortool.cli.app import COMMANDS, page
from rotortool.flags import Flag
from rotortool.options import PANELS

DOCS = Path(__file__).parent
INTRODUCTION = """\
# Commands

<!-- Made from the help texts by docs/make.py. -->

Data goes to `OUT` or standard output. Tables, progress, warnings and errors go to standard error,
except that `check`, `diff` and `algebras` print their tables to standard output.

| exit status | meaning |
|---|---|
| 0 | done, or the pipe that took the data was closed |
| 1 | `check` or `diff` failed |
| 2 | a wrong call, unreadable input, singular rows, a failed write or an internal error |
| 130 | interrupted or terminated |

`IN` is a file or a folder, or `-` for standard input. `OUT` may be `IN`; left out or `-`, it is
standard output. Every command that reads a file takes the flags for [reading](#reading) and for
[reporting and running](#reporting-and-running), and each that has `OUT` those for
[writing](#writing). `then` [chains](frames.md#chain-commands) commands.

`rotortool --install-completion` sets up the shell. `NO_COLOR` turns colour off.
`ROTORTOOL_TRACEBACK=1` adds the traceback to an internal error.
"""


def table(flags: Iterable[Flag]) -> Iterator[str]:
    yield from ("| | |", "|---|---|")
    for flag in flags:
        default = f" Default: {flag.default}." if flag.default and not flag.is_argument else ""
        yield f"| `{flag.usage}` | {flag.description}{default} |"
    yield ""


def reference() -> str:
    lines, shared = [INTRODUCTION], {}
    for name in COMMANDS:
        _, summary, example, detail, flags, _ = page(name)
        arguments = [flag.usage for flag in flags.values() if flag.is_argument]
        lines += [f"## {name}\n", f"`{' '.join([name, *arguments])}`: {summary} {detail}\n"]
        lines += [f"```sh\nrotortool {name} {example}\n```\n"]
        own = [f for f in flags.values() if not f.panel and f.usage not in ("IN", "OUT")]
        lines += table(sorted(own, key=lambda flag: not flag.is_argument)) if own else []
        shared |= {flag.usage: flag for flag in flags.values() if flag.panel}
    for title in PANELS:
        lines += [f"## {title}\n", *table(f for f in shared.values() if f.panel == title)]
    return "\n".join(lines)


def draw_repair() -> None:
    with tempfile.TemporaryDirectory() as folder:
        take = shutil.copy(DOCS.parent / "sample_data/damaged_take.csv", folder)
        words = ["repair", Path(take).name, "mended.csv", "--all", "--quiet"]
        words += ["--plot", str(DOCS.resolve() / "repair.png")]
        subprocess.run([sys.executable, "-m", "rotortool", *words], cwd=folder, check=True)


if __name__ == "__main__":
    (DOCS / "commands.md").write_text(reference(), newline="\n")
    draw_repair()
