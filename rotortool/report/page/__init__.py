"""A report as one HTML file that needs no network, so it can be mailed or kept by a CI job.

The data is made here and embedded as JSON, along with Plotly and `page.js`, which draws it. The
keys of that data are read by `page.js` alone. A lane is one track's or file's strip in the
overview.

A `Packer` stores tables of numbers in two bytes each, and gives references to them. A `Caption` has
the title, and the command's own clause about its work. A chain is the commands, or steps, that
`then` joins.
"""

import html
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import orjson

from rotortool.errors import printable
from rotortool.report import listings
from rotortool.report.channels import is_comparison
from rotortool.report.failures import Caption, headline, over_pairs, reasons, verdict
from rotortool.report.listings import Listing
from rotortool.report.overview import MARK_STYLES, Overview
from rotortool.report.page.packing import Packer
from rotortool.report.page.scene import Scene
from rotortool.report.page.thinned_curves import PageCurves
from rotortool.report.recording import Recording
from rotortool.report.report import Report

SIGNATURE = "<!DOCTYPE html><!-- rotortool report -->"
"""How the page starts, by which a later run knows it."""

_LANES = 300
"""The most tracks or files that the overview has."""
_NOTES = 50
"""How many reasons for a failure, and how many warnings, are listed."""


def as_page(report: Report, caption: Caption) -> bytes:
    """Return the whole file. Of a chain, it draws the first step."""
    shown = report if report.files else (report.steps or [report])[0]
    overview, packer = Overview(shown, _LANES), Packer()
    recordings = [Recording(track.tally.timeline.recorder) for track in overview.tracks]
    curves, scene = PageCurves(overview, recordings, packer), Scene(overview, recordings)
    tracks = []
    for lane, recording in enumerate(recordings):  # in one pass, since each is read from a file
        tracks.append(curves.track(lane))
        scene.add(lane, recording)
    compares = any(is_comparison(recording.names) for recording in recordings)
    table = listings.files(report) if report.files else listings.tracks(shown)
    data = {
        "overview": _overview(overview, packer),
        "tracks": tracks,
        "worstLane": curves.worst_lane(),
        "sides": ["reference", "take"] if compares else ["before", "after"],
        "events": curves.events(),
        "tables": [_table(table)] if table.rows else [],
        "scene": scene.as_dict(packer),
        "notes": _notes(report, overview, caption),
        "numbers": packer.as_dict(),
    }
    assets = files(__name__)
    text = Template((assets / "page.html").read_text("utf-8")).substitute(
        signature=SIGNATURE,
        title=html.escape(printable(caption.title)),
        verdict=verdict(report).lower(),
        headline=html.escape(printable(headline(report, caption))),
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "page.js").read_text("utf-8"),
        # With no < in it, nothing that a file says can end the element that holds the data.
        data=orjson.dumps(data).decode().replace("<", "\\u003c"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )
    return text.encode()


def _overview(overview: Overview, packer: Packer) -> dict[str, Any]:
    """Return the overview's data. The marks of events are left out, since the events have them."""
    shaded = overview.measure is not None
    return {
        "names": overview.names,
        "axis": overview.axis.label,
        "extent": [float(end) for end in overview.axis.extent],
        "lengths": np.array(overview.lengths, float).tolist(),
        "styles": {kind: style._asdict() for kind, style in MARK_STYLES.items()},
        "measure": overview.label_of(str(overview.measure)) if shaded else None,
        "shades": packer.put(overview.shades) if shaded else None,
        "marks": [mark[:-1] for mark in overview.marks if not mark.event],
    }


def _table(listing: Listing) -> dict[str, Any]:
    """Return a table of text cells as JSON data, with its columns of figures as a list."""
    return listing._asdict() | {"figures": [*listing.figures]}


def _notes(report: Report, overview: Overview, caption: Caption) -> Sequence[str]:
    """Return the lines under the headline: reasons, warnings, and what the pictures leave out."""
    why = [] if report.files else [*reasons(report)]
    notes = [
        over_pairs(caption.relative),
        *(why[:_NOTES] if len(why) > 1 else []),  # a single reason is in the headline
        *report.warnings[:_NOTES],
    ]
    if len(overview.names) < overview.total:
        notes.append(f"The overview has the worst {len(overview.names)} of {overview.total:,}.")
    if report.steps:
        notes.append(f"The pictures are of the first step, {report.steps[0].command}.")
    return [printable(note) for note in notes if note]
