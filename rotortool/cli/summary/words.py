"""Names, numbers and lists, as the summary spells them."""

from collections.abc import Sequence

from rich.text import Text

from rotortool.commands.command import Command
from rotortool.errors import printable

FAULTS = {
    "singular": "singular row",
    "missing": "missing pose",
    "unfilled": "unfilled pose",
    "flips": "flip",
    "spikes": "spike",
    "frozen": "frozen pose",
    "swapped": "swapped pose",
    "time_faults": "time fault",
}
"""The counts that tell of something wrong, and the word for one of each."""


def named(name: str) -> Text:
    """The name of a track or a file."""
    return Text(printable(name), "cyan")


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def figure(value: float | None) -> str:
    """A count in full, and a measure to three or four digits."""
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if value == 0 or 0.01 <= value < 1e4 else f"{value:.2e}"


def limit(command: Command, statistic: str) -> str:
    """The flag that bounds the rms of a statistic, with its value."""
    name = f"tol_{statistic.removesuffix('_deg')}"
    return f"{command.flags[name].spelling} {getattr(command, name):g}"
