"""Hold the tracks of a take to the limits of `check`, and so decide whether it passes.

A take is the rows of one recording. A `Table` says what a file's columns mean: tracks, groups,
clock and units. A track is the columns of one body. Its tally has its counts of faults. A breach is
the record of one limit that one track exceeds. A gap's `step` is the time from sample to sample in
seconds, if that is known.
"""

from collections.abc import Sequence

from rotortool.commands.limits import GAP, PERCENT, SECONDS, Limit
from rotortool.errors import counted
from rotortool.motion.timing import DURATION_SLACK
from rotortool.report.breach import Breach
from rotortool.report.report import Report, TrackReport
from rotortool.report.sentences import FAULTS
from rotortool.takes.longest_gaps import Gap, longest_gaps
from rotortool.takes.table import Table

_ALWAYS = [Limit("", "drifted"), Limit("", "singular")]


class Gate:
    """The limits for one table. A limit of time is refused if the table has no clock."""

    def __init__(self, table: Table, limits: Sequence[Limit]) -> None:
        self._table, self._limits = table, [*_ALWAYS, *limits]
        for limit in (limit for limit in limits if limit.unit in SECONDS):
            table.ticks_per_second(f"--fail-on '{limit.text}'")

    def judge(self, report: Report) -> None:
        """Set a finished report's `failures`, and each track's `breaches`.

        For a limit on gaps, the report must have all its events.
        """
        asks_for_gaps = any(limit.name == GAP for limit in self._limits)
        gaps = longest_gaps(self._table, report.events or ()) if asks_for_gaps else {}
        failures = []
        for limit in self._limits:
            found = [
                (track, _too_long(limit, gaps.get(track.name)))
                if limit.name == GAP
                else (track, _too_many(limit, track))
                for track in report.tracks
            ]
            failing = [(track, what) for track, what in found if what]
            if failing or (limit.name == "empty" and not report.rows):
                failures.append(limit.name)
            if limit.amount or limit.name == GAP:  # with a limit of 0, the counts say it all
                for track, what in failing:
                    track.breaches.append(Breach(limit.name, limit.text, track.name, what))
        report.failures = list(dict.fromkeys(failures))


def _too_many(limit: Limit, track: TrackReport) -> str | None:
    """Describe a track's count if it is above the limit; return None if it passes."""
    count, rows = track.tally.counts[limit.name], track.tally.counts["rows"]
    if count <= (limit.amount * rows / 100 if limit.unit == PERCENT else limit.amount):
        return None
    found = counted(count, FAULTS.get(limit.name, f"{limit.name} row"))
    return found + (f" ({100 * count / rows:.3g}%)" if limit.unit == PERCENT else "")


def _too_long(limit: Limit, gap: Gap | None) -> str | None:
    """Describe a track's longest gap if it is above the limit; return None if it passes.

    A gap passes a limit of time exactly if `--max-gap` with that time would bridge it.
    """
    if gap is None:
        return None
    allowed = float(limit.amount)
    if limit.unit:
        allowed = (
            float(limit.amount * SECONDS[limit.unit]) / gap.step + DURATION_SLACK if gap.step else 0
        )
    if gap.samples <= allowed:
        return None
    duration = f" ({gap.samples * gap.step:.4g} s)" if gap.step else ""
    return f"a gap of {counted(gap.samples, 'sample')}{duration} from row {gap.row}"
