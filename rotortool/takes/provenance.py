"""The Parquet and Feather metadata that says which columns are which track, in which algebra.

The output's columns write it, and `Table` reads it, so that a later command need not guess. A slot
is a column, or one item of a column of lists, and a role is what it is to its track, such as "qw".
The preview has the names and the first rows of a table. A track is the columns of one pose, and its
layout is the way in which they write a rotor.
"""

import contextlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rotortool.algebras.signature import signature
from rotortool.files.pose_meaning import Meaning
from rotortool.tracks import libraries, spelling
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

KEY = b"rotortool"
FORMAT_VERSION = 1


def recorded(preview: TablePreview, metadata: Mapping[bytes, bytes]) -> list[Track]:
    """Return the tracks that the metadata lists, if the table still has their columns.

    Other programs copy metadata along while they drop and rename columns. The list is empty if the
    metadata is absent, damaged or of a newer version.
    """
    slots = {slot.name: index for index, slot in enumerate(preview.slots)}
    try:
        record = json.loads(metadata[KEY])
        if record["format_version"] > FORMAT_VERSION:
            return []
        whole = [e for e in record["tracks"] if set(e["columns"].values()) <= slots.keys()]
        return [_track(preview, entry, slots) for entry in whole]
    except (KeyError, TypeError, ValueError, AttributeError):
        return []


def record(entries: list[dict[str, Any]]) -> dict[bytes, bytes]:
    """Return the metadata that lists some tracks, each as `entry` gives it."""
    return {KEY: json.dumps({"format_version": FORMAT_VERSION, "tracks": entries}).encode()}


def entry(track: Track, name_of: Callable[[int], str]) -> dict[str, Any]:
    """Describe a track for the metadata, given the output's name for each of its slots."""
    track = libraries.in_our_blades(track)
    return {
        "name": track.name,
        "algebra": track.signature.name,
        "layout": track.layout.name,
        **track.layout.convention,
        "columns": {role: name_of(slot) for role, slot in track.slots.items()},
        "factors": dict(track.factors),
        "constants": {name_of(slot): value for slot, value in track.constants.items()},
        **({"meaning": meaning} if (meaning := track.meaning.as_json()) else {}),
    }


def _track(preview: TablePreview, entry: dict[str, Any], slots: dict[str, int]) -> Track:
    """Make the track that an entry describes, given the index of each slot by its name."""
    roles = {role: slots[name] for role, name in entry["columns"].items()}
    constants = {slots[name]: float(v) for name, v in entry["constants"].items() if name in slots}
    track = spelling.track_of(preview, str(entry["name"]), roles, signature(entry["algebra"]))
    return replace(
        track,
        layout=track.layout.in_convention(entry),
        found_by="metadata",
        factors={role: float(factor) for role, factor in entry["factors"].items()},
        constants=constants,
        meaning=Meaning.from_json(entry.get("meaning", {})),
    )


def for_new_columns(metadata: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
    """Return metadata that suits a table with new columns, whose names are strings.

    pandas may have recorded that all names are numbers or tuples, and that claim is removed.
    """
    with contextlib.suppress(KeyError, TypeError, ValueError):
        frame = json.loads(metadata[b"pandas"])
        if [level["pandas_type"] for level in frame["column_indexes"]] not in ([], ["unicode"]):
            return {**metadata, b"pandas": json.dumps(frame | {"column_indexes": []}).encode()}
    return dict(metadata)
