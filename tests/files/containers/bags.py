"""Bags that are written, and read again, by the rosbags and mcap libraries."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from tests.support import motion

START = 1_700_000_000_000_000_000
STEP = 10_000_000
LATENCY = 3_000_000
CUSTOM = {
    "lab/msg/Body": "uint8 state\nstring name\nfloat32 error\ngeometry_msgs/Pose pose",
    "lab/msg/Bodies": "std_msgs/Header header\nint16[] marks\nlab/Body[] bodies\nstring note",
    "lab/msg/Quat": "float32 w\nfloat32 x\nfloat32 y\nfloat32 z",
    "lab/msg/Attitude": "int8 MODE=3 # a constant\nuint8 mode\nlab/Quat q",
    "lab/msg/States": "string[] name\ngeometry_msgs/Pose[] pose",
}
ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
ROS1.register(
    get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
)
for _name, _text in CUSTOM.items():
    ROS1.register(get_types_from_msg(_text, _name))
    ROS2.register(get_types_from_msg(_text, _name))


def built(store, kind, given):
    """A message with the given fields, which are nested dicts, and zeros in all others."""

    def value(node, given):
        sort, detail = node
        if sort == Nodetype.NAME:
            return built(store, detail, given or {})
        if sort == Nodetype.BASE:
            return given if given is not None else "" if detail[0] == "string" else 0
        inner, count = detail
        items = [None] * count * (sort == Nodetype.ARRAY) if given is None else given
        if inner[0] == Nodetype.BASE and inner[1][0] != "string":
            return np.array([item or 0 for item in items], inner[1][0])
        return [value(inner, item) for item in items]

    fields = store.fielddefs[kind][1]
    return store.types[kind](**{name: value(node, given.get(name)) for name, node in fields})


def header(index, frame="map"):
    seconds, rest = divmod(START + STEP * index, 10**9)
    return {"stamp": {"sec": seconds, "nanosec": rest}, "frame_id": frame}


def pose(row, names=("position", "orientation")):
    parts = dict(zip("xyz", row[:3], strict=True)), dict(zip("xyzw", row[3:], strict=True))
    return dict(zip(names, parts, strict=True))


def transform(index, parent, child, row):
    posed = pose(row, ("translation", "rotation"))
    return {"header": header(index, parent), "child_frame_id": child, "transform": posed}


def truth(count=60, seed=0):
    return motion(np.arange(count) * STEP / 1e9, seed)


def flipped(rows):
    rows = rows.copy()
    rows[20:30, 3:] *= -1
    return rows


def recording(damage=flipped, count=60):
    """Messages as (index, topic, type, fields). Texts vary in length, to move the alignment."""
    odom, arm = damage(truth(count)), damage(truth(count, 1))
    for i in range(count):
        fields = {
            "header": header(i),
            "child_frame_id": "b" * (i % 9),
            "pose": {"pose": pose(odom[i])},
        }
        yield i, "/odom", "nav_msgs/msg/Odometry", fields
        yield i, "/chat", "std_msgs/msg/String", {"data": f"message {i}"}
        links = [transform(i, "map", "/base", odom[i]), transform(i, "base", "arm", arm[i])]
        yield i, "/tf", "tf2_msgs/msg/TFMessage", {"transforms": links[:: 1 if i % 2 else -1]}


def write(path, messages, compression=None, *, big_endian=False, **mcap_options):
    """A .bag, an .mcap, or else a folder of db3."""
    path, channels = Path(path), {}
    if path.suffix == ".mcap":
        mcap_options |= {"compression": compression} if compression else {}
        return _write_mcap(path, messages, big_endian, mcap_options)
    store = ROS1 if path.suffix == ".bag" else ROS2
    writer = rosbag1.Writer(path) if store is ROS1 else rosbag2.Writer(path, version=8)
    if store is ROS1:
        writer.chunk_threshold = 8000
    if compression and store is ROS1:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    elif compression:
        mode = rosbag2.CompressionMode[compression.upper()]
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        for index, topic, kind, fields in messages:
            if topic not in channels:
                channels[topic] = writer.add_connection(topic, kind, typestore=store)
            serialize = store.serialize_ros1 if store is ROS1 else store.serialize_cdr
            data = serialize(built(store, kind, fields), kind)
            writer.write(channels[topic], START + STEP * index + LATENCY, data)
    return path


def _write_mcap(path, messages, big_endian, options):
    with path.open("wb") as stream:
        writer, channels = McapWriter(stream, **{"chunk_size": 8000, **options}), {}
        writer.start("ros2", "tests")
        for index, topic, kind, fields in messages:
            if topic not in channels:
                text = ROS2.generate_msgdef(kind, ros_version=2)[0].encode()
                schema = writer.register_schema(kind, "ros2msg", text)
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            data = ROS2.serialize_cdr(built(ROS2, kind, fields), kind, little_endian=not big_endian)
            logged = START + STEP * index + LATENCY
            writer.add_message(channels[topic], logged, bytes(data), logged - 7, index)
            if (index, topic) == (40, "/chat"):
                writer.add_attachment(1, 2, "calibration.txt", "text/plain", b"focus 3")
                writer.add_metadata("robot", {"name": "cart"})
        writer.finish()
    return path


def read(path):
    """Each message as (topic, log time, bytes, object), from a copy, which may gain files."""
    with tempfile.TemporaryDirectory() as folder:
        copy = (shutil.copytree if Path(path).is_dir() else shutil.copy)(
            path, Path(folder, Path(path).name)
        )
        with AnyReader([Path(copy)], default_typestore=ROS2) as reader:
            return [
                (c.topic, time, bytes(data), reader.deserialize(data, c.msgtype))
                for c, time, data in reader.messages()
            ]


def poses_in(messages):
    """The rows of each track of the usual types, as the position if any and then x, y, z and w."""
    tracks = {}
    for topic, _, _, message in messages:
        found = {
            f"{topic}:{t.child_frame_id.lstrip('/')}": t.transform
            for t in getattr(message, "transforms", ())
        }
        inner = message
        while hasattr(inner, "pose"):
            inner = inner.pose
        if hasattr(inner, "orientation"):
            found[topic] = inner
        for name, posed in found.items():
            p = getattr(posed, "position", None) or getattr(posed, "translation", None)
            q = getattr(posed, "orientation", None) or posed.rotation
            tracks.setdefault(name, []).append(
                [*([p.x, p.y, p.z] if p else []), q.x, q.y, q.z, q.w]
            )
    return {name: np.array(rows) for name, rows in tracks.items()}
