"""The table of `rotortool algebras`."""

from collections.abc import Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from rotortool.algebras.signature import Signature


def listing(signatures: Sequence[Signature]) -> RenderableType:
    """Return a table of the algebras' names, signatures and columns."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for title in ("name", "aliases", "p,q,r", "columns of a rotor"):
        table.add_column(title, overflow="fold")
    for algebra in signatures:
        metric = f"{algebra.p},{algebra.q},{algebra.r}"
        table.add_row(
            Text(algebra.name, "bold"), " ".join(algebra.aliases), metric, " ".join(algebra.blades)
        )
    if len(signatures) == 1:
        return Group(table, "", f"Columns of a bivector: {' '.join(signatures[0].bivector_blades)}")
    note = "A bivector has the two-digit columns. --alg also takes any p,q,r with a sum of 2 to 6."
    return Group(table, "", Text(note, "dim"))
