"""How a rule spares what looks like damage: by the first reason for it that fits."""

from collections.abc import Iterable

from rotortool.array_types import Mask
from rotortool.motion.findings import Findings

Reason = tuple[Mask, str]
"""The stretches that an innocent explanation fits, and that explanation as evidence."""


def spare(
    suspects: Findings, among: Mask, reasons: Iterable[Reason]
) -> tuple[Mask, list[Findings]]:
    """Which `suspects`, `among` these, no reason fits; and the others, each with its reason."""
    spared = []
    for fits, reason in reasons:
        if (chosen := among & fits).any():
            evidence = f"{suspects.evidence}, but {reason}"
            spared.append(suspects._replace(evidence=evidence).only(chosen))
        among = among & ~fits
    return among, spared
