"""A report as rich tables."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from rotortool.algebras.signature import Signature
from rotortool.cli.alignments import Alignments
from rotortool.commands.command import Command
from rotortool.errors import printable

if TYPE_CHECKING:
    from rotortool.stats.report import Report, TrackReport

_TRACKS_LISTED, _TRACKS_EXPLAINED, _FILES_EXPLAINED = 40, 6, 20
_COUNTS_THAT_FIT = 9
_GOOD = {"changed", "filled", "unswapped"}
_LABELS = {"drift_before": "drift before", "drift_after": "drift after", "angle_deg": "angle (deg)"}


def report(result: "Report", command: Command) -> RenderableType:
    """All that a person is shown of a report."""
    spaced = [part for section in _sections(result, command) for part in ("", section)]
    return Group(*spaced[1:])


def algebras(signatures: Sequence[Signature]) -> RenderableType:
    """Names, signatures and columns."""
    table = _table(["name", "aliases", "p,q,r", "columns of a rotor"])
    for each in signatures:
        metric = f"{each.p},{each.q},{each.r}"
        table.add_row(
            Text(each.name, "bold"), " ".join(each.aliases), metric, " ".join(each.blades)
        )
    if len(signatures) == 1:
        return Group(table, "", f"Columns of a bivector: {' '.join(signatures[0].bivector_blades)}")
    note = "A bivector has the two-digit columns. --alg also takes any p,q,r with a sum of 2 to 5."
    return Group(table, "", Text(note, "dim"))


def _sections(result: "Report", command: Command) -> Iterator[RenderableType]:
    from rotortool.cli.strip import Strip
    from rotortool.stats.report import TRACKS_DETAILED

    yield _headline(result, command)
    if result.files is not None:
        yield _files(result.files)
    if tracks := result.tracks:
        detailed = result.worst(TRACKS_DETAILED)
        yield _readings(tracks[:_TRACKS_LISTED])
        yield _counts(command, tracks[:_TRACKS_LISTED])
        yield Group(_statistics(command, detailed), *_footnotes(detailed, len(tracks)))
        if alignments := Alignments(tracks[:_TRACKS_LISTED]):
            yield alignments
        if result.rows > 1:
            yield Strip(detailed, result.rows)
    if result.failures is not None:
        yield Group(*_verdict(result, command))


def _footnotes(detailed: Sequence["TrackReport"], tracks: int) -> Iterator[Text]:
    if not all(summary.exact for track in detailed for summary in track.statistics.values()):
        yield Text("~ from a histogram, within 1%", "dim")
    if len(detailed) < tracks:
        yield Text(f"The worst {len(detailed)} of {tracks:,} tracks; --report has them all.", "dim")


def _headline(result: "Report", command: Command) -> Text:
    subject = printable(command.subject())
    rows = f"{result.rows:,} rows"
    if result.rows_written not in (None, result.rows):
        rows += f" read, {result.rows_written:,} written"
    return Text.assemble((result.command, "bold cyan"), f" {subject}: ", (rows, "bold"))


def _table(left: Sequence[str], right: Sequence[str] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for title in left:
        table.add_column(title, overflow="fold")
    for title in right:
        table.add_column(title, justify="right", no_wrap=True)
    return table


def _name(name: str) -> Text:
    return Text(printable(name), "cyan")


def _files(files: Sequence["Report"]) -> Table:
    table = _table(["file", "verdict"], ["rows", "largest drift"])
    for file in files:
        drifts = [s.largest for t in file.tracks if (s := t.statistics.get("drift_before"))]
        verdict = Text("done" if file.failures is None else "pass", "green")
        if not file.passed:
            failures = ", ".join(file.failures or ())
            verdict = Text("ERROR" if file.error else f"FAIL: {failures}", "bold red")
        largest = _figure(max(drifts, default=None))
        table.add_row(_name(file.file or ""), verdict, f"{file.rows:,}", largest)
    return table


def _readings(tracks: Sequence["TrackReport"]) -> Table:
    table = _table(["track", "read as", "columns", "found by"])
    for track in tracks:
        found = track.found_by + ", order assumed" * track.order_assumed
        kind = " ".join(filter(None, [track.algebra, track.layout, track.euler]))
        table.add_row(_name(track.name), kind, _columns(track), found)
    return table


def _columns(track: "TrackReport") -> str:
    """The roles from left to right, in runs of neighbouring columns."""
    at, runs = track.columns, list[list[str]]()
    for role in sorted(at, key=lambda role: (at[role], track.parts.get(role))):
        if not runs or at[role] > at[runs[-1][-1]] + 1:
            runs.append([])
        runs[-1].append(role)
    spans = ("-".join(map(str, sorted({at[run[0]], at[run[-1]]}))) for run in runs)
    return "; ".join(f"{span}: {' '.join(run)}" for span, run in zip(spans, runs, strict=True))


def _counts(command: Command, tracks: Sequence["TrackReport"]) -> Table:
    names = list(dict.fromkeys(name for track in tracks for name in track.counts))
    if command.judges:
        names.remove("changed")
    if len(names) > _COUNTS_THAT_FIT:
        found = [name for name in names if any(track.counts.get(name) for track in tracks)]
        names = [name for name in found if name != "changed" or len(found) < _COUNTS_THAT_FIT]
    chosen = [name for name in command.labels if any(name in track.chosen for track in tracks)]
    titles = [name.replace("time_faults", "time") for name in names]
    table = _table(["track"], [*titles, *(command.labels[name] for name in chosen)])
    for track in tracks:
        counts = [(name, track.counts.get(name, 0)) for name in names]
        cells = [
            Text(f"{n:,}", "dim" if not n else "green" if name in _GOOD else "yellow")
            for name, n in counts
        ]
        figures = [_figure(track.chosen.get(name)) for name in chosen]
        table.add_row(_name(track.name), *cells, *figures)
    return table


def _statistics(command: Command, tracks: Sequence["TrackReport"]) -> Table:
    labels, keys = {**_LABELS, **command.labels}, ("max", "mean", "rms", "p50", "p99")
    table = _table(["track", ""], [*(labels.get(key, key) for key in keys), "worst row"])
    for track in tracks:
        for index, (name, summary) in enumerate(track.statistics.items()):
            figures, about = summary.as_dict(), "" if summary.exact else "~"
            cells = [about * key.startswith("p") + _figure(figures[key]) for key in keys]
            worst = f"{figures['worst_row']:,}" if figures["max"] else "-"
            table.add_row(_name("" if index else track.name), labels.get(name, name), *cells, worst)
    return table


def _verdict(result: "Report", command: Command) -> Iterator[Text]:
    failed = [file for file in result.files or [result] if not file.passed]
    for file in failed[:_FILES_EXPLAINED]:
        for name in file.failures or ():
            guilty = [track for track in file.tracks if track.tally.counts[name]]
            for track in guilty[:_TRACKS_EXPLAINED]:
                count, examples = track.tally.counts[name], track.tally.examples[name]
                rows = "; ".join(map(str, examples)) + "; ..." * (count > len(examples) > 0)
                where = f"{file.file}, {track.name}" if result.files else track.name
                what = f"{command.labels.get(name, name)} in {count:,} row{'s' * (count > 1)}"
                if name in track.statistics:
                    what = _above_limit(track, name, command)
                yield Text.assemble(_name(where), f": {what}{': ' * bool(rows)}{rows}")
    of_files = f": {len(failed)} of {len(result.files)} files" if result.files else ""
    yield Text(f"FAIL{of_files}", "bold red") if failed else Text("PASS", "bold green")


def _above_limit(track: "TrackReport", name: str, command: Command) -> str:
    """Why a gate on the rms of a statistic failed."""
    summary, flag = track.statistics[name], f"tol_{name.removesuffix('_deg')}"
    if not summary.count:
        return "no pair of good rows"
    limit = f"{command.flags[flag].spelling} {getattr(command, flag):g}"
    return f"the rmse of {summary.rms:.6g} is above {limit}"


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if value == 0 or 0.01 <= value < 1e4 else f"{value:.2e}"
