"""Warn of tracks that are so far from rotors that their columns may have been misread.

Drift is a rotor's distance from unit length. `takes/report_builder.py` adds the warning.
"""

from collections.abc import Sequence

from rotortool.report.report import TrackReport

HUGE = 0.1
"""The median drift that is warned of.

Two decimals of rounding give a drift of 0.01, and so does noise of 0.003 on each coefficient.
"""


def huge_drift_warnings(file: str | None, tracks: Sequence[TrackReport]) -> list[str]:
    """Return one warning that names the worst track, or none if no median drift is huge.

    `file` is the input's name, with which the warning starts.
    """
    huge = []
    for track in tracks:
        drift = track.statistics.get("drift_before")
        if drift and drift.count and drift.largest > HUGE:  # which is cheaper than the median
            median = drift.quantile(0.5)
            if median > HUGE:
                huge.append((track, median))
    if not huge:
        return []
    track, median = max(huge, key=lambda pair: pair[1])
    more = f" (and {len(huge) - 1} more)" if huge[1:] else ""
    return [
        f'{file}: the {track.algebra} rotors for "{track.name}"{more} have a median drift of '
        f"{median:.2g}; if their numbers are not merely scaled or noisy, check --alg and --columns"
    ]
