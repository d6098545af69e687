"""NPZ keeps its members, and is never unpickled."""

import io
import zipfile

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import RigidTransform, Rotation

from tests.support import assert_close, write

FRAMES = 300


def turning(bodies, frames=FRAMES, step=1.0):
    """Each body turns steadily about an axis of its own. Rotation vectors (frames, bodies, 3)."""
    rates = np.random.default_rng(0).normal(size=(bodies, 3)) * 0.002
    return rates * step * np.arange(frames).reshape(-1, 1, 1)


def quaternions(rotvecs):
    flat = Rotation.from_rotvec(rotvecs.reshape(-1, 3)).as_quat(scalar_first=True)
    return flat.reshape(*rotvecs.shape[:-1], 4)


def matrices(rotvecs):
    return Rotation.from_rotvec(rotvecs.reshape(-1, 3)).as_matrix().reshape(*rotvecs.shape, 3)


def humanoid(bodies=3, **others):
    return {
        "fps": np.array([50]),
        "body_names": np.array(["pelvis", "t", "left hand.R", "q", "x"][:bodies]),
        "joint_pos": np.arange(FRAMES * 20, dtype="f4").reshape(FRAMES, 20),
        "body_pos_w": 100 * turning(bodies).astype("f4"),
        "body_quat_w": quaternions(turning(bodies)).astype("f4"),
        "body_lin_vel_w": np.ones((FRAMES, bodies, 3), "f4"),
    } | others


def amass(frames=61, rate=59.99998092651367):
    poses = np.zeros((frames, 6))
    poses[:, 2] = np.radians(np.arange(frames))
    return {
        "poses": poses,
        "trans": np.outer(np.arange(frames), [1.0, 0, 0]),
        "mocap_framerate": rate,
        "betas": np.linspace(0, 1, 16),
        "dmpls": np.outer(np.arange(frames), [1.0, 2]),
        "gender": "neutral",
    }


def saved(members, save=np.savez):
    save(buffer := io.BytesIO(), **members)
    return buffer.getvalue()


def loaded(data):
    return dict(np.load(io.BytesIO(data)))


def stored(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {e.filename: (e.compress_type, archive.read(e)) for e in archive.infolist()}


def described(members):
    return [(name, array.shape, array.dtype) for name, array in members.items()]


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("a member was unpickled",)


ODD = {
    "pickled": np.array([Bomb()] * FRAMES),
    "fortran": np.asfortranarray(np.arange(FRAMES * 6.0).reshape(FRAMES, 2, 3)),
    "swapped": np.arange(FRAMES, dtype=">i2") % 7,
    "contact": np.ones((FRAMES, 2), bool),
    "label": np.array(["é", "walk"] * (FRAMES // 2)),
    "raw": np.array([b"\xff"] * FRAMES),
    "complex": np.arange(FRAMES) * 1j,
    "record": np.ones(FRAMES, [("a", "f4"), ("b", "S2")]),
    "image": np.ones((FRAMES, 8, 8, 3), "u1"),
    "empty": np.ones((FRAMES, 0)),
}


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("target", ["-", "out.npz"])
def test_repair_mends_the_rotations_and_all_else_keeps_its_bytes(
    run, folder, small_batches, save, target
):
    members = humanoid(**ODD)
    truth = members["body_quat_w"].copy()
    members["body_quat_w"][100:200, 1] *= -1.5
    small_batches()
    result = run(f"repair - {target}", saved(members, save), report=True)
    data = result.data or (folder / target).read_bytes()
    tracks = result.report["tracks"]
    assert [(t["name"], t["flips"]) for t in tracks] == [
        ("pelvis", 0),
        ("t", 2),
        ("left hand.R", 0),
    ]
    before, after = stored(saved(members, save)), stored(data)
    assert list(before) == list(after)
    assert [name for name in before if before[name] != after[name]] == ["body_quat_w.npy"]
    assert_close(np.load(io.BytesIO(data))["body_quat_w"], truth, 2e-7)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("bodies", [1, 3, 4])
def test_quaternions_keep_their_shape_and_type(run, dtype, order, bodies):
    truth = quaternions(turning(bodies))
    given = {"rotations": np.array(2 * truth, dtype, order=order)}
    result = loaded(run("normalize -", saved(given)).data)
    assert described(result) == described(given)
    assert_close(result["rotations"], truth, 2 * np.finfo(dtype).eps)


def transforms(bodies):
    rotvecs = turning(bodies).reshape(-1, 3)
    poses = RigidTransform.from_components(9 * rotvecs, Rotation.from_rotvec(rotvecs))
    return poses.as_matrix().reshape(FRAMES, bodies, 4, 4)


@pytest.mark.parametrize(
    ("truth", "tracks"),
    [
        ({"global_rot_mats": matrices(turning(5))}, 5),
        ({"anything": quaternions(turning(4))}, 4),
        ({"transforms": transforms(2)}, 2),
        ({"transforms": transforms(2)[:, :, :3]}, 2),
        ({"poses": transforms(1)[:, 0]}, 1),
        ({"R": matrices(turning(1))[:, 0]}, 1),
        ({"root_quat": quaternions(turning(1))[:, 0], "root_pos": turning(1)[:, 0]}, 1),
        ({"state": np.dstack([9 * turning(3) + 5, quaternions(turning(3))])}, 3),
        ({"pose_aa": turning(5)}, 5),
        ({"poses": turning(24).reshape(FRAMES, 72)}, 24),
    ],
    ids=lambda value: "_".join(value) if isinstance(value, dict) else "",
)
def test_a_gap_is_filled_in_each_kind_of_member(run, truth, tracks):
    given = {name: values.copy() for name, values in truth.items()}
    for values in given.values():
        values[50:53] = np.nan
    result = run("repair -", saved(given), report=True)
    assert len(result.report["tracks"]) == tracks
    for name, values in loaded(result.data).items():
        assert_close(values, truth[name], 1e-6)


def test_a_rate_just_below_a_whole_one_gives_the_right_frames(run):
    result = loaded(run("interpolate - --rate 20", saved(amass())).data)
    assert list(result) == list(amass())
    assert (result["poses"].shape, result["dmpls"].shape) == ((21, 6), (21, 2))
    assert result["mocap_framerate"] == 20
    assert np.degrees(result["poses"][-1, 2]) == pytest.approx(59.999981, abs=1e-6)
    assert result["trans"][-1, 0] == pytest.approx(59.999981, abs=1e-6)
    assert result["dmpls"][:, 0].tolist() == list(range(0, 61, 3))


def test_betas_are_no_motion_though_there_are_as_many_frames(run):
    result = loaded(run("interpolate - --steps 2", saved(amass(16, 30))).data)
    assert (len(result["betas"]), len(result["dmpls"]), result["mocap_framerate"]) == (16, 31, 60)


def test_the_parts_of_an_smplx_take_stay_equal_to_its_poses(run):
    poses = turning(55).reshape(FRAMES, 165)
    parts = {
        "root_orient": (0, 3),
        "pose_body": (3, 66),
        "pose_jaw": (66, 69),
        "pose_hand": (75, 165),
    }
    given = {"poses": poses, "trans": poses[:, :3] * 9, "mocap_frame_rate": 120.0}
    given |= {name: poses[:, start:stop] for name, (start, stop) in parts.items()}
    given |= {"betas": np.ones((FRAMES, 10)), "dmpls": np.zeros((FRAMES, 8))}
    result = loaded(run("interpolate - --rate 50", saved(given)).data)
    assert_close(result["poses"], turning(55, 125, 2.4).reshape(125, 165), 1e-12)
    for name, (start, stop) in parts.items():
        assert_close(result[name], result["poses"][:, start:stop])
    assert len(result["betas"]) == len(result["dmpls"]) == 125


@pytest.mark.parametrize(
    "decoy",
    [
        {"gait": np.eye(4)[np.arange(FRAMES * 2).reshape(FRAMES, 2) % 4]},
        {"gait": np.eye(4)[np.arange(FRAMES) % 4]},
        {"quat_vel": quaternions(turning(3))},
        {"actions": np.zeros((FRAMES, 8))},
        {"dof_pos": np.full((FRAMES, 4), 0.5)},
        {"local_body_pos": turning(3)},
    ],
    ids=lambda decoy: "".join(f"{name}{values.ndim}" for name, values in decoy.items()),
)
def test_a_member_that_only_looks_like_poses_is_left_alone(run, decoy):
    result = run("interpolate - --steps 2", saved(humanoid(**decoy)), report=True)
    assert len(result.report["tracks"]) == 3
    for name, values in decoy.items():
        old, new = np.split(loaded(result.data)[name][:-1].reshape(FRAMES - 1, 2, -1), 2, axis=1)
        after = values[1:].reshape(old.shape)
        assert (old == values[:-1].reshape(old.shape)).all()
        assert ((new == old).all(axis=-1) | (new == after).all(axis=-1)).all()


def test_new_frames_bring_every_member_along_and_what_is_stale_is_named(run, small_batches):
    given = humanoid(num_frames=FRAMES, dt=0.02, **ODD)
    small_batches()
    result = run("interpolate - --steps 2 --method slerp", saved(given))
    found = np.load(io.BytesIO(result.data))
    assert_close(found["body_quat_w"], quaternions(turning(3, 599, 0.5)), 2e-7)
    assert_close(found["body_pos_w"], 100 * turning(3, 599, 0.5), 2e-5)
    for name in ["joint_pos", *ODD.keys() - {"pickled"}]:
        assert (len(found[name]), found[name].dtype) == (599, given[name].dtype)
        assert (found[name][::2] == given[name]).all()
    assert (found["fps"].tolist(), found["dt"], found["num_frames"]) == ([100], 0.01, 599)
    assert found["fps"].dtype == np.int64
    assert "body_lin_vel_w" in result.errors
    assert '"pickled" is pickled' in result.errors


def test_velocities_are_warned_of_only_where_the_motion_changed(run):
    given = humanoid()
    given["body_quat_w"][100:] *= -1
    assert "body_lin_vel_w" not in run("repair -", saved(given)).errors
    given["body_quat_w"][50] = np.nan
    assert "body_lin_vel_w" in run("repair -", saved(given)).errors


def test_a_whole_rate_becomes_a_float_if_it_must(run):
    assert loaded(run("interpolate - --rate 29.97", saved(humanoid())).data)["fps"] == [29.97]


def test_a_member_of_times_is_the_clock_and_the_rate_follows_it(run):
    given = humanoid(timestamp_ms=1000 + 20 * np.arange(FRAMES))
    result = loaded(run("interpolate - --steps 2", saved(given)).data)
    assert list(result) == list(given)
    assert (result["timestamp_ms"][:2].tolist(), result["fps"]) == ([1000, 1010], [100])


def test_uneven_times_get_a_member(run):
    write("times.txt", "0.5\n1\n2.5\n")
    result = run("interpolate - --at times.txt", saved(humanoid()))
    assert loaded(result.data)["time"].tolist() == [0.5, 1, 2.5]
    assert '"time" was added' in result.errors


def test_an_order_that_is_not_stated_is_not_guessed(run, refusal):
    assert "--columns wxyz" in refusal("convert - --to matrix", saved(humanoid()))
    result = run("convert - --to matrix --columns wxyz", saved(humanoid())).data
    assert_close(loaded(result)["rotation_matrices"], matrices(turning(3)), 2e-7)
    assert loaded(result).keys() ^ humanoid().keys() == {
        "body_quat_w",
        "rotation_matrices",
        "rotortool",
    }
    again = run("normalize -", result, report=True)
    assert [(t["name"], t["algebra"]) for t in again.report["tracks"]][:2] == [
        ("pelvis", "pga3"),
        ("t", "pga3"),
    ]
    assert described(loaded(again.data)) == described(loaded(result))


def test_bivectors_read_back_with_no_flag(run):
    given = saved({"quat_wxyz": quaternions(turning(3))})
    rotors = run("exp -", run("log -", given).data).data
    result = loaded(run("convert - --to rotvec", rotors).data)
    assert_close(result["rotvecs"], turning(3))


def test_another_format_gets_the_times_and_a_column_for_each_number(run):
    run("convert - out.parquet --to quaternion", saved(amass(rate=50)))
    table = pq.read_table("out.parquet")
    assert table["time [s]"].to_pylist()[:2] == [0, 0.02]
    assert_close(table["joint_0_qz"].to_numpy(), np.sin(np.radians(np.arange(61)) / 2))
    assert table["joint_0_x"].to_pylist() == list(range(61))


def test_text_becomes_arrays_and_comes_back(run):
    text = "t,who,x,y,z,qw,qx,qy,qz\n0.5,a,1,2,3,0,1,0,0\n1.5,bb,4,5,6,1,0,0,0\n"
    data = run("normalize - --out-format npz", text).data
    result = loaded(data)
    assert result["quaternions_wxyz"].tolist() == [[0, 1, 0, 0], [1, 0, 0, 0]]
    assert (result["positions"][1].tolist(), result["who"].tolist()) == ([4, 5, 6], ["a", "bb"])
    back = run("normalize - --out-format csv", data).text.split()
    assert dict(zip(back[0].split(","), back[2].split(","), strict=True)) == dict(
        zip(text.split()[0].split(","), text.split()[2].split(","), strict=True)
    )


def test_no_frames(run):
    given = {"fps": np.array(30), "body_quat": np.empty((0, 2, 4))}
    assert described(loaded(run("normalize -", saved(given)).data)) == described(given)


def zipped(name, content, method=zipfile.ZIP_STORED, size=None):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        archive.writestr(name, content)
        archive.filelist[0].file_size = size or len(content)
    return buffer.getvalue()


GOOD = saved(humanoid())
MEMBER = stored(GOOD)["body_quat_w.npy"][1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (GOOD[:-30], "is cut off or damaged"),
        (GOOD.replace(MEMBER[-8:], bytes(8)), '"body_quat_w" is cut off or damaged (Bad CRC'),
        (zipped("q.npy", MEMBER[:-4]), '"q" is cut off: the shape (300, 3, 4)'),
        (zipped("q.npy", MEMBER[:30]), '"q" is no array'),
        (zipped("q.npy", MEMBER, size=1 << 40), "the limit is 64 GiB"),
        (zipped("q.npy", MEMBER, size=1 << 30), "cannot unpack to"),
        (zipped("q.npy", MEMBER, zipfile.ZIP_BZIP2), "savez_compressed"),
        (zipped("sheet.xml", b"<a/>"), "zip archive with no NumPy array"),
        (saved({"motion": np.array({"q": Bomb()})}), "never loaded"),
        (saved({"quat": np.ones((2, 20_000, 4), "f2")}), "first axis should be the frames"),
        (saved({"speed": np.ones(5)}), "found no rotor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_archive_is_refused(refusal, folder, data, message):
    write("in.npz", data)
    refused = refusal("normalize in.npz out.npz")
    assert message in refused
    assert "in.npz" in refused
    assert not (folder / "out.npz").exists()


@pytest.mark.parametrize(
    ("name", "member", "flips"),
    [("g1_spinkick", "body_quat_w", 60), ("isaaclab_humanoid_dance", "body_rotations", 77)],
)
def test_a_simulators_take_loses_its_flips_and_nothing_else(run, real_logs, name, member, flips):
    path = real_logs / f"npz/{name}.npz"
    tracks = run(f"check {path}", status=None, report=True).report["tracks"]
    assert sum(track["flips"] for track in tracks) == flips
    assert {track["algebra"] for track in tracks} == {"pga3"}
    run(f"repair {path} out.npz")
    given, result = dict(np.load(path)), dict(np.load("out.npz"))
    assert described(result) == described(given)
    assert (np.einsum("fbk,fbk->fb", result[member][1:], result[member][:-1]) > 0).all()
    assert_close(abs(result[member]), abs(given[member]), 2e-7)
    run(f"interpolate {path} out.npz --rate 30")
    assert np.load("out.npz")["fps"] == 30
