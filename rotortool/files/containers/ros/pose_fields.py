"""Find the pose, the stamp and the name among a message's fields, and read them in bulk.

`topics` calls this for each block of messages. A record is a message or an item of a list in one, a
site is the place of a pose in it, and a role is one number of a pose, such as `qx`.

A path is a field's dotted name, such as `pose.orientation.x`, and a part is a nested message that
is in no list. A `Wire` is a buffer of serialized messages, and `Cursors` are an offset into it for
each of n records.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Indices
from rotortool.files.containers.container import Array
from rotortool.files.containers.ros.definitions import STRING, Field, Record, Undecodable
from rotortool.files.containers.ros.wire import MISFIT, Cursors, Items, Wire

STAMP, LABEL, FRAME, INDEX, MESSAGE = "stamp", "label", "frame", "index", "message"
UNKNOWN = "orientation_covariance0"
"""An Imu with no estimate of its orientation has −1 here."""

_FLOATS = ("float32", "float64")
_POSITIONS = ("position", "translation", "pos", "location", "origin")
_LABELS = ("child_frame_id", "name", "rigid_body_name", "body_name", "subject_name", "ns", "id")
_MOST_PADDING = 7


class Site(NamedTuple):
    """The place of a pose in a record: the path of its quaternion, and the fields of its roles."""

    path: str
    roles: dict[str, str]
    """The path of each role's field."""


class SitePoses(NamedTuple):
    """The poses at one site in some messages. All arrays are (n,)."""

    values: dict[str, Array]
    """The numbers by role; also `MESSAGE`, the index of each pose's message, and its labels.

    Those are `STAMP`, `LABEL`, `FRAME`, `INDEX` and `UNKNOWN`, as far as the message has them.
    """
    places: dict[str, Indices]
    """Where each role's number is in the buffer."""


def sites(record: Record) -> list[Site]:
    """Return a record's quaternions (the floats x, y, z, w), each with any position beside it.

    The list is empty if it has none outside its lists.
    """
    members: dict[str, list[str]] = {}
    for field in record.fields.values():
        part, _, name = field.path.rpartition(".")
        is_float = field.type in _FLOATS and field.length is None
        members.setdefault(part, []).append(name if is_float else "")
    rotations = [
        part
        for part, names in members.items()
        if sorted(names) == [*"wxyz"] and _is_named_as_rotation(part, record.parts[part])
    ]
    found = []
    for part in rotations:
        parent = part.rpartition(".")[0]
        roles = {f"q{axis}": _joined(part, axis) for axis in "xyzw"}
        beside = (_joined(parent, name) for name in _POSITIONS)
        position = next((p for p in beside if members.get(p) == [*"xyz"]), None)
        if position and [other.rpartition(".")[0] for other in rotations].count(parent) == 1:
            roles = {axis: f"{position}.{axis}" for axis in "xyz"} | roles
        found.append(Site(part, roles))
    return found


def holds_poses(record: Record) -> bool:
    """Whether a record has a pose, at any depth."""
    return bool(sites(record) or _lists(record))


class PoseFinder:
    """The reader of the poses in one type of message, whose fields `record` describes."""

    def __init__(self, record: Record) -> None:
        self._record, self._sites, self._lists = record, cache(sites), cache(_lists)

    def poses(self, wire: Wire, cursors: Cursors, padded: bool) -> Iterator[tuple[str, SitePoses]]:
        """Yield the poses of some messages, by the path of their site. Raises `Undecodable`.

        If `padded`, as in CDR, a few bytes may follow a message's last field. `cursors` are at the
        first field of each message in `wire`.
        """
        starts, ends = wire.walk(self._record, cursors)
        if (cursors.stop - ends > (_MOST_PADDING if padded else 0)).any():
            raise Undecodable(MISFIT)
        walked = _WalkedRecords(wire, self._record, cursors, starts)
        known = {MESSAGE: np.arange(len(ends))}
        # Several bodies may take turns on a topic of single transforms or markers.
        if self._record.parts[""].endswith(("/TransformStamped", "/Marker")) and walked.has_label:
            known[LABEL] = walked.labels()
        return self._within(walked, "", known)

    def _within(
        self, walked: "_WalkedRecords", path: str, outer: dict[str, Array]
    ) -> Iterator[tuple[str, SitePoses]]:
        """Yield the poses in some records at a path, and in their lists at any depth.

        `outer` has what the enclosing records say of each, such as its stamp. It has an array,
        (n,), for each such key. Each result is a site's whole path and its poses.
        """
        record, wire = walked.record, walked.wire
        for site in self._sites(record):
            values = {role: walked.values(field) for role, field in site.roles.items()}
            values |= outer | walked.header(site.path)
            covariance = record.fields.get(f"{site.path}_covariance")
            if covariance and covariance.type in _FLOATS and (covariance.length or 0) > 0:
                values[UNKNOWN] = walked.values(covariance.path)
            places = {role: walked.starts[field] for role, field in site.roles.items()}
            yield _joined(path, site.path), SitePoses(values, places)
        for field, inner in self._lists(record):
            items = wire.items(field, walked.at(field.path))
            nested = _WalkedRecords(wire, inner, items.cursors, wire.walk(inner, items.cursors)[0])
            known = {k: v[items.owners] for k, v in (outer | walked.header(field.path)).items()}
            # In a list within a list, an index alone does not tell an item from all others.
            known[INDEX] = np.full(len(items.owners), -1) if INDEX in known else items.indices
            labels = nested.labels() if nested.has_label else walked.names(items)
            if labels is not None:
                known[LABEL] = known[LABEL] + "/" + labels if LABEL in known else labels
            yield from self._within(nested, _joined(path, field.path), known)


class _WalkedRecords(NamedTuple):
    """Some records of one type, with the offset at which each of their fields starts."""

    wire: Wire
    record: Record
    cursors: Cursors
    starts: dict[str, Indices]

    def at(self, path: str) -> Cursors:
        """Return cursors at a field of each record."""
        return self.cursors._replace(at=self.starts[path])

    def values(self, path: str) -> Array:
        """Return a field's number or string in each record, (n,)."""
        kind = str(self.record.fields[path].type)
        if kind == STRING:
            return self.wire.texts(self.at(path))
        return self.wire.numbers(self.starts[path], kind)

    def has(self, path: str, *kinds: str) -> bool:
        """Whether the records have a field that is no list, and is of one of these types."""
        field = self.record.fields.get(path)
        return field is not None and field.length is None and field.type in kinds

    def header(self, path: str) -> dict[str, Array]:
        """Return the stamp in nanoseconds nearest to a field, and a transform's parent frame.

        They are arrays, (n,), under `STAMP` and `FRAME`. Either is left out if the records have
        none.
        """
        known: dict[str, Array] = {}
        while path:
            path = path.rpartition(".")[0]
            for stamp in (_joined(path, name) for name in ("header.stamp", "stamp", "timestamp")):
                has_seconds = self.has(f"{stamp}.sec", "int32", "uint32")
                if has_seconds and self.has(f"{stamp}.nanosec", "uint32"):
                    seconds = self.values(f"{stamp}.sec").astype(np.int64)
                    known.setdefault(STAMP, seconds * 10**9 + self.values(f"{stamp}.nanosec"))
        if self.is_transform:
            known[FRAME] = self.values("header.frame_id")
        return known

    @property
    def is_transform(self) -> bool:
        """Whether the records are of the type TransformStamped, and name their parent frame."""
        is_stamped = self.record.parts[""].endswith("/TransformStamped")
        return is_stamped and self.has("header.frame_id", STRING)

    @property
    def has_label(self) -> bool:
        """Whether the records have a field that may name them, such as `child_frame_id`."""
        return bool(self._label_fields())

    def labels(self) -> Array:
        """Return what each record calls itself. A marker has both a namespace and a number.

        The result is strings, (n,), which for a marker are like `ns/3`.
        """
        fields = self._label_fields()
        first, *others = fields if fields[0] == "ns" else fields[:1]
        labels = self.values(first).astype(str).astype(object)
        for path in others:
            labels = labels + "/" + self.values(path).astype(str).astype(object)
        return labels

    def names(self, items: Items) -> Array | None:
        """Return the names of a list's items, if a list of strings beside it has one for each.

        The result has a string for each item, or else is None.
        """
        for field in self.record.fields.values():
            if field.type == STRING and field.length and field.path.endswith(("name", "names")):
                names = self.wire.items(field, self.at(field.path))
                if np.array_equal(names.owners, items.owners):
                    return self.wire.texts(names.cursors)
        return None

    def _label_fields(self) -> list[str]:
        """Return the fields that may name a record, the likeliest first."""
        kinds = (STRING, *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))
        return [name for name in _LABELS if self.has(name, *kinds)]


def _lists(record: Record) -> list[tuple[Field, Record]]:
    """Return the lists of a record whose items hold poses, each with the record of its items."""
    fields = record.fields.values()
    return [(f, f.type) for f in fields if isinstance(f.type, Record) and holds_poses(f.type)]


def _is_named_as_rotation(path: str, kind: str) -> bool:
    """Whether a part's name or type speaks of a rotation, as those of a Vector4 do not.

    `path` is the part's, and `kind` is its type, such as `geometry_msgs/Quaternion`.
    """
    names = f"{path.rpartition('.')[2]} {kind.rpartition('/')[2]}".lower()
    return any(word in names for word in ("quat", "orient", "rot", "attitude"))


def _joined(path: str, name: str) -> str:
    """Join two paths with a dot. Either may be empty."""
    return f"{path}.{name}".strip(".")
