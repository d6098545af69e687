"""Bags, MCAP and db3 files are patched so that other libraries read the same messages."""

import os
import shutil
import sqlite3
import struct
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, IndexType
from scipy.spatial.transform import Rotation, Slerp

import rotortool
from tests.files.containers import bags
from tests.support import ROOT, assert_close, assert_same_up_to_sign, numbers

KINDS = {
    "plain_bag": ("in.bag", {}),
    "bz2_bag": ("in.bag", {"compression": "bz2"}),
    "lz4_bag": ("in.bag", {"compression": "lz4"}),
    "zstd_mcap": ("in.mcap", {"enable_data_crcs": True}),
    "big_endian_mcap": ("in.mcap", {"big_endian": True}),
    "unchunked_mcap": ("in.mcap", {"use_chunking": False, "enable_data_crcs": True}),
    "folder": ("in", {}),
    "compressed_files": ("in", {"compression": "file"}),
    "compressed_messages": ("in", {"compression": "message"}),
}


def content(path):
    return [message[:3] for message in bags.read(path)]


def files_of(path):
    path = Path(path)
    return {f.name: f.read_bytes() for f in path.iterdir()} if path.is_dir() else path.read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_a_repaired_bag_has_the_messages_of_the_undamaged_one(run, kind):
    name, options = KINDS[kind]
    source = bags.write(name, bags.recording(), **options)
    before, target = files_of(source), name.replace("in", "out")
    report = run(f"repair {name} {target}", report=True).report
    assert {t["name"]: t["flips"] for t in report["tracks"]} == {
        "/odom": 2,
        "/tf:base": 2,
        "/tf:arm": 2,
    }
    assert report["warnings"] == []
    assert files_of(source) == before
    if kind != "unchunked_mcap":  # which rosbags does not read
        clean = bags.write(name.replace("in", "clean"), bags.recording(np.copy), **options)
        assert content(target) == content(clean)
    run(f"repair {target} {name.replace('in', 'again')}")
    assert files_of(name.replace("in", "again")) == files_of(target)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.ZSTD, "enable_data_crcs": True},
        {"compression": CompressionType.LZ4, "enable_crcs": False},
        {"compression": CompressionType.NONE},
        {"use_chunking": False, "enable_data_crcs": True},
        {"index_types": IndexType.NONE, "repeat_channels": False, "repeat_schemas": False},
    ],
)
def test_an_mcap_keeps_its_indexes_checksums_and_attachments(run, options):
    def seen(name):
        with open(name, "rb") as stream:
            kinds = [type(record) for record in StreamReader(stream, validate_crcs=True).records]
        with open(name, "rb") as stream:
            reader = make_reader(stream, validate_crcs=True)
            messages = [message for _, _, message in reader.iter_messages()]
            return kinds, messages, [*reader.iter_attachments()], [*reader.iter_metadata()]

    bags.write("in.mcap", bags.recording(), **options)
    bags.write("clean.mcap", bags.recording(np.copy), **options)
    run("repair in.mcap out.mcap")
    assert seen("out.mcap") == seen("clean.mcap")
    if options.get("compression") is CompressionType.NONE or "use_chunking" in options:
        assert files_of("out.mcap") == files_of("clean.mcap")


@pytest.mark.skipif(not shutil.which("rosbag"), reason="ROS's own reader is not installed")
def test_ros_reads_a_repaired_lz4_bag(run):
    bags.write("in.bag", bags.recording())
    ros = partial(subprocess.run, check=True, env={"PATH": os.defpath})
    ros([shutil.which("rosbag"), "compress", "--lz4", "-q", "in.bag"])
    run("repair in.bag out.bag")
    ros([shutil.which("rosbag"), "decompress", "-q", "out.bag"])
    assert content("out.bag") == content(bags.write("clean.bag", bags.recording(np.copy)))


def custom_messages():
    a, b = bags.flipped(bags.truth()), bags.truth(seed=1)
    for i in range(60):
        bodies = [
            {"name": "wand", "pose": bags.pose(a[i])},
            {"name": "hat", "pose": bags.pose(b[i])},
        ]
        fields = {"header": bags.header(i), "marks": [1] * (i % 4), "bodies": bodies[: 2 - i % 2]}
        yield i, "/mocap", "lab/msg/Bodies", fields
        yield i, "/att", "lab/msg/Attitude", {"q": bags.pose(a[i])["orientation"]}
        both = [bags.pose(a[i]), bags.pose(b[i])]
        yield i, "/states", "lab/msg/States", {"name": ["cart", "pole"], "pose": both}
        yield i, "/set", "geometry_msgs/msg/PoseArray", {"header": bags.header(i), "poses": both}
        yield i, "/raw", "sensor_msgs/msg/Imu", {"header": bags.header(i)}
        yield i, "/zero", "geometry_msgs/msg/PoseStamped", {"pose": bags.pose(a[i])}
    path = [{"header": bags.header(i), "pose": bags.pose(row)} for i, row in enumerate(a)]
    yield 60, "/path", "nav_msgs/msg/Path", {"poses": path}


@pytest.mark.parametrize("name", ["in.bag", "in.mcap", "in"])
def test_any_message_with_a_quaternion_is_read_by_its_definition(folder, name):
    take = rotortool.read(bags.write(name, custom_messages()))
    moving = ["/mocap:wand", "/path", "/set:0", "/states:cart", "/zero"]
    assert set(take.names) == {*moving, "/att", "/mocap:hat", "/set:1", "/states:pole"}
    assert_close(take["/mocap:hat"].positions, bags.truth(seed=1)[::2, :3], 0)
    repaired = take.repair()
    for track in moving:
        assert_close(repaired[track].quaternions(order="xyzw"), bags.truth()[:, 3:])
    assert_close(repaired["/att"].quaternions(order="xyzw"), bags.truth()[:, 3:], 1e-7)
    assert_close(take["/zero"].times - take["/path"].times, bags.LATENCY / 1e9, 1e-6)
    warnings = "\n".join(repaired.report["warnings"])
    assert "/raw: no orientation is ever set" in warnings
    assert 'the stamps of "/zero" stand still' in warnings
    repaired.write(name.replace("in", "out"))
    assert_close(bags.poses_in(bags.read(name.replace("in", "out")))["/zero"], bags.truth())


def test_track_picks_a_topic_or_one_child_and_the_others_stay(run):
    bags.write("in.bag", bags.recording())
    assert len(run("check in.bag --track /tf", report=True).report["tracks"]) == 2
    run("repair in.bag out.bag --track /tf:arm")
    found = bags.poses_in(bags.read("out.bag"))
    assert_close(found["/tf:arm"], bags.truth(seed=1))
    assert_close(found["/odom"], bags.flipped(bags.truth()), 0)
    assert "there are: /odom, /tf:arm, /tf:base" in run("check in.bag --track x", status=2).errors


def test_the_clock_is_the_stamp_or_the_log(run):
    bags.write("in.mcap", bags.recording())
    for flag, late in (("", 0), ("--time log", bags.LATENCY)):
        text = run(f"convert in.mcap --to tum --track /odom {flag}").text
        times = [line.split()[0] for line in text.splitlines() if not line.startswith("#")]
        assert_close(
            np.array(times, float), (bags.START + late + bags.STEP * np.arange(60)) / 1e9, 1e-6
        )


def test_a_command_that_changes_the_rows_writes_a_table_of_one_track(run, refusal):
    before = bags.write("in.bag", bags.recording()).read_bytes()
    assert len(numbers(run("interpolate in.bag --rate 50 --track /odom").text)) == 30
    run("repair in.bag out.csv --track /odom then interpolate --rate 50 then normalize")
    assert len(numbers(Path("out.csv").read_text())) == 30
    assert "pick a track with --track" in refusal("convert in.bag out.csv")
    for line in (
        "interpolate in.bag o.bag --rate 50",
        "repair in.bag o.bag --mark",
        "repair in.bag o.mcap",
    ):
        assert "does not write new" in refusal(f"{line} --track /odom")
    assert "not replaced" in refusal("convert in.bag in.bag --out-format csv --track /odom")
    assert Path("in.bag").read_bytes() == before
    assert rotortool.read("in.bag", track="/odom").to_table().num_rows == 60


@pytest.mark.parametrize("name", ["in.bag", "in"])
def test_a_chain_gives_what_the_separate_commands_give(run, name):
    bags.write(name, bags.recording())
    first, second, chained = (name.replace("in", new) for new in ("a", "b", "c"))
    run(f"repair {name} {first}")
    run(f"smooth {first} {second} --cutoff 5")
    run(f"repair {name} {chained} then smooth --cutoff 5 then check")
    run(f"repair {name} {name} then smooth --cutoff 5")
    assert content(chained) == content(second) == content(name) != content(first)


def test_a_bag_goes_through_a_pipe(run):
    data = bags.write("in.bag", bags.recording()).read_bytes()
    assert (
        run("repair -", data).data == bags.write("clean.bag", bags.recording(np.copy)).read_bytes()
    )


def test_diff_pairs_the_topics_of_two_bags(run, refusal):
    bags.write("a.bag", bags.recording())
    bags.write("b.mcap", bags.recording(lambda rows: rows + np.array([0.5, 0, 0, 0, 0, 0, 0])))
    tracks = run("diff a.bag b.mcap", report=True).report["tracks"]
    assert_close([track["distance"]["rms"] for track in tracks], [0.5] * 3)
    run("convert a.bag a.tum --track /odom")
    assert "--track" in refusal("diff a.bag a.tum")
    assert "several clocks" in refusal("diff a.tum a.bag")


def test_a_split_bag_is_one_motion(run):
    messages = list(bags.recording())
    bags.write("in", messages[:75])
    shutil.move(bags.write("rest", messages[75:]) / "rest.db3", "in/in_1.db3")
    metadata = Path("in/metadata.yaml")
    metadata.write_text(metadata.read_text().replace("  - in.db3\n", "  - in.db3\n  - in_1.db3\n"))
    run("repair in out")
    assert_close(bags.poses_in(bags.read("out"))["/odom"], bags.truth())
    Path("in/in_1.db3").unlink()
    assert "lists this file" in run("check in", status=2).errors


def test_the_rows_of_a_live_journal_are_read_and_nothing_is_left_beside_it(run, refusal):
    bags.write("in", bags.recording())
    recorder = sqlite3.connect("in/in.db3", isolation_level=None)
    recorder.execute("PRAGMA journal_mode = WAL")
    recorder.execute("DELETE FROM messages WHERE id > 150")
    before = files_of("in")
    assert run("repair in out", report=True).report["rows"] == 150
    assert len(rotortool.read("in/in.db3")["/odom"].positions) == 50
    assert "may still be recorded" in refusal("repair in in")
    assert files_of("in") == before
    recorder.close()
    assert len(content("out")) == 150
    run("repair in/in.db3 lone.db3")
    assert set(files_of("in")) == set(files_of("out")) == {"in.db3", "metadata.yaml"}
    assert not list(Path().glob("lone.db3-*"))


def test_a_topic_that_cannot_be_decoded_is_named_and_passes_through(run):
    bags.write("in", bags.recording())
    with sqlite3.connect("in/in.db3") as db:
        db.execute("DELETE FROM message_definitions")
        db.execute("UPDATE topics SET type = 'lab/msg/Secret' WHERE name = '/chat'")
        db.execute("UPDATE messages SET data = substr(data, 1, 50) WHERE id = 1")
    db.close()
    result = run("repair in out", report=True)
    assert [track["name"] for track in result.report["tracks"]] == ["/tf:arm", "/tf:base"]
    assert "no definition of lab/Secret" in result.errors
    assert "/odom: not decoded" in result.errors


def test_in_a_folder_a_bag_is_one_input_and_one_with_no_poses_is_passed_over(run):
    Path("all").mkdir()
    bags.write("all/two", bags.recording())
    bags.write("all/one.bag", bags.recording())
    bags.write("all/chat.bag", [m for m in bags.recording() if m[1] == "/chat"])
    Path("all/settings.json").write_text('{"gain": 2, // a comment\n}')
    assert len(run("repair all out", report=True).report["files"]) == 2
    assert {path.name for path in Path("out").rglob("*")} == {
        "one.bag",
        "two",
        "two.db3",
        "metadata.yaml",
    }
    assert "holds no poses" in run("check all/chat.bag", status=2).errors


@pytest.mark.parametrize("name", ["in.bag", "in.mcap", "in/in.db3"])
def test_a_file_that_is_cut_off_is_refused(refusal, name):
    bags.write(name.partition("/")[0], bags.recording())
    data = Path(name).read_bytes()
    for size in (20, 5000, len(data) // 2, len(data) - 9000, len(data) - 3):
        Path(name).write_bytes(data[:size])
        assert "cut off or damaged" in refusal(f"repair {name} out{Path(name).suffix}")
    assert not list(Path().glob("*out*"))


def test_bad_bags_are_refused_with_the_reason(refusal):
    data = bags.write("in.bag", bags.recording(), "bz2").read_bytes()

    def with_field(name, value):
        at = data.index(name) + len(name)
        Path("bad.bag").write_bytes(data[:at] + value + data[at + len(value) :])
        return refusal("check bad.bag")

    assert "rosbag reindex" in with_field(b"index_pos=", bytes(8))
    assert "the limit is 256 MiB" in with_field(b"size=", struct.pack("<I", 3 << 30))
    assert "not as long as it says" in with_field(b"size=", struct.pack("<I", 100))
    assert "cannot be unpacked" in with_field(b"BZh", bytes(30))
    data = bytearray(
        bags.write("in.mcap", bags.recording(), compression=CompressionType.NONE).read_bytes()
    )
    data[data.index(b"message 3")] ^= 1
    Path("bad.mcap").write_bytes(data)
    assert "checksum" in refusal("check bad.mcap")


def test_a_missing_library_is_named_with_its_command(refusal, monkeypatch):
    bags.write("in.bag", bags.recording(), "lz4")
    monkeypatch.setitem(sys.modules, "lz4", None)
    assert "pip install lz4" in refusal("repair in.bag out.bag")


REAL = [
    "cougars_clean",
    "nav2_turtlebot.mcap",
    "pj_rosbag2_test",
    "pj_tilt.bag",
    "rl_test2.bag",
    "tf_example",
    "turtles_lz4.bag",
]


@pytest.mark.parametrize("name", REAL)
def test_real_bags(run, real_logs, name):
    source = real_logs / "bags" / name
    old, take = bags.read(source), rotortool.read(source)
    expected = bags.poses_in(old)
    assert set(take.names) == set(expected)
    for track, rows in expected.items():
        posed = np.isfinite(rows).all(axis=1)
        assert_close(take[track].quaternions(order="xyzw")[posed], rows[posed, -4:], 0)
        if rows.shape[1] == 7:
            assert_close(take[track].positions, rows[:, :3], 0)
    run(f"repair {source} {name}")
    new = bags.read(name)
    topics = {track.partition(":")[0] for track in expected}
    assert [(*m[:2], len(m[2])) for m in new] == [(*m[:2], len(m[2])) for m in old]
    assert [m[2] for m in new if m[0] not in topics] == [m[2] for m in old if m[0] not in topics]
    for rows in bags.poses_in(new).values():
        assert ((rows[1:, -4:] * rows[:-1, -4:]).sum(axis=1) >= 0).all()


def test_global_composes_links_that_have_their_own_clocks(run):
    base, arm, mount = bags.truth(), bags.truth(seed=1), bags.truth(seed=2)[0]
    links = [(0, "/tf_static", bags.transform(0, "arm", "camera", mount))]
    links += [(i, "/tf", bags.transform(i, "base", "arm", arm[i])) for i in range(60)]
    links += [(i, "/tf", bags.transform(i, "map", "base", base[i])) for i in range(0, 60, 7)]
    kind = "tf2_msgs/msg/TFMessage"
    bags.write("in.bag", [(i, topic, kind, {"transforms": [link]}) for i, topic, link in links])
    known, steps = np.arange(0, 60, 7), np.arange(57)
    turn = Slerp(known, Rotation.from_quat(base[known, 3:]))(steps)
    place = np.column_stack([np.interp(steps, known, axis) for axis in base[known, :3].T])
    for link in (arm[:57], mount):
        place, turn = place + turn.apply(link[..., :3]), turn * Rotation.from_quat(link[..., 3:])
    result = run("convert in.bag --global --track camera")
    rows = numbers(result.text)
    assert_close(rows[:57, 1:4], place)
    assert_same_up_to_sign(rows[:57, 4:], turn.as_quat())
    assert np.isnan(rows[57:, 1:]).all()
    assert "missing at times" in result.errors
    assert rotortool.read("in.bag").convert(global_=True).names == rotortool.read("in.bag").names
    assert "writes a table" in run("convert in.bag out.bag --global", status=2).errors


def test_diff_on_two_topics_has_the_figures_of_evo(run):
    from evo.core import metrics, sync
    from evo.tools.file_interface import read_bag_trajectory
    from rosbags.rosbag1 import Reader

    path = ROOT / "sample_data" / "cart.bag"
    with Reader(path) as bag:
        both = [read_bag_trajectory(bag, topic) for topic in ("/mocap", "/odom")]
    reference, estimate = sync.associate_trajectories(*both)
    estimate.align(reference)
    flags = "--track /odom --ref-track /mocap --match nearest --fit world"
    track = run(f"diff {path} {path} {flags}", report=True).track
    for key, relation in (("distance", "translation_part"), ("angle_deg", "rotation_angle_deg")):
        error = metrics.APE(metrics.PoseRelation[relation])
        error.process_data((reference, estimate))
        assert track[key]["rms"] == pytest.approx(error.get_all_statistics()["rmse"], rel=1e-9)


def test_a_part_of_a_bag_is_checked_and_its_events_are_reported(run):
    path = ROOT / "sample_data" / "cart.bag"
    report = run(f"check {path} --start 1s --end 3s", report=True).report
    assert report["rows"] == 3 * 41
    assert "writes a table" in run(f"repair {path} out.bag --start 1s", status=2).errors
