"""Warn of tracks that are so far from rotors that their columns may have been misread."""

from collections.abc import Sequence

from rotortool.report.report import TrackReport

HUGE = 0.1
"""Two decimals of rounding give a drift of 0.01, and so does noise of 0.003 on each coefficient."""


def huge_drift_warnings(file: str | None, tracks: Sequence[TrackReport]) -> list[str]:
    """One warning, if the median drift of some tracks is huge."""
    drifts = ((track, track.statistics.get("drift_before")) for track in tracks)
    medians = [(t, d.quantile(0.5)) for t, d in drifts if d and d.count and d.largest > HUGE]
    huge = [(track, median) for track, median in medians if median > HUGE]
    if not huge:
        return []
    track, median = max(huge, key=lambda pair: pair[1])
    more = f" (and {len(huge) - 1} more)" if huge[1:] else ""
    return [
        f'{file}: the {track.algebra} rotors for "{track.name}"{more} have a median drift of '
        f"{median:.2g}; if their numbers are not merely scaled or noisy, check --alg and --columns"
    ]
