"""How a rule spares what looks like damage: by the first innocent reason that fits it.

The rules for freezes, spikes and swaps share this, so that the report can say why rows were left.
Findings are runs of rows, called stretches, with a sentence of evidence. Each mask here has an
entry for each stretch.
"""

from collections.abc import Iterable

from rotortool.array_types import Mask
from rotortool.motion.findings import Findings

Reason = tuple[Mask, str]
"""The stretches that an innocent explanation fits, and that explanation as evidence."""


def spare(
    suspects: Findings, among: Mask, reasons: Iterable[Reason]
) -> tuple[Mask, list[Findings]]:
    """Try the `reasons` in order on the stretches of `suspects` that the mask `among` marks.

    Returns a mask of those that no reason fits, and the others as findings, with the reason added
    to their evidence.
    """
    spared = []
    for fits, reason in reasons:
        if (chosen := among & fits).any():
            evidence = f"{suspects.evidence}, but {reason}"
            spared.append(suspects._replace(evidence=evidence).only(chosen))
        among = among & ~fits
    return among, spared
