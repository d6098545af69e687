"""Make the sample files: `python sample_data/make.py`. All are synthetic, and seeded."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import rotortool

FOLDER = Path(__file__).parent
SEED = 2022
PGA, VGA = rotortool.algebra("pga3"), rotortool.algebra("vga3")


def waves(rng: np.random.Generator, times: np.ndarray, sizes: list[float]) -> np.ndarray:
    """A smooth signal of about each size."""
    rates, phases = rng.uniform(0.4, 2.5, (3, len(sizes))), rng.uniform(0, 6, (3, len(sizes)))
    return np.sin(times[:, None, None] * rates + phases).mean(axis=1) * sizes


def poses(rng: np.random.Generator, times: np.ndarray) -> np.ndarray:
    """A smooth motion as x, y, z, qx, qy, qz, qw."""
    s, e12, e13, e23 = VGA.exp(waves(rng, times, [0.9] * 3)).T
    return np.column_stack([waves(rng, times, [0.8] * 3), -e23, e13, -e12, s])


def motors(rng: np.random.Generator) -> None:
    """Dead reckoning in float32, never normalized: each product adds its rounding."""
    times = np.arange(2000) / 200
    steps = PGA.exp(waves(rng, times, [1.0] * 6) / 200).astype(np.float32)
    path = [np.eye(8, dtype=np.float32)[0]]
    for step in steps[1:]:
        path.append(PGA.compose(path[-1], step).astype(np.float32))
    stamps = 1_700_000_000_000_000_000 + 5_000_000 * np.arange(len(times))
    columns = dict(zip(PGA.blades, np.array(path, np.float64).T, strict=True))
    pq.write_table(pa.table({"timestamp": stamps, **columns}), FOLDER / "motors.parquet")


def trajectory(rng: np.random.Generator) -> None:
    """A TUM file, whose four decimals are its drift."""
    times = np.arange(300) / 30
    rows = np.column_stack([1_700_000_000 + times, poses(rng, times)])
    np.savetxt(FOLDER / "trajectory.tum", rows, "%.4f", header="timestamp tx ty tz qx qy qz qw")


def swap(rows: np.ndarray, wrong: np.ndarray, degrees: float = 180) -> None:
    """Turn some poses in the body's own frame, and move their pivot by 3 cm."""
    x, y, z, w = rows[wrong, 3:].T
    rotors = np.column_stack([w, -z, y, -x])
    rows[wrong, :3] += VGA.apply(rotors, [0.03, 0, 0])
    rows[wrong, 3:] = quaternions(VGA.compose(rotors, VGA.exp([np.radians(degrees) / 2, 0, 0])))


def takes(rng: np.random.Generator) -> None:
    """A take as it happened, and as a tracker with all the usual faults gives it."""
    times = np.arange(1200) / 120
    truth = poses(rng, times)
    seen = truth + rng.normal(0, 1e-4, truth.shape)
    seen += 15 * (seen - truth) + 8 * np.roll(seen - truth, 1, axis=0)  # jitter, which has a memory
    seen[:, 3:] /= np.linalg.norm(seen[:, 3:], axis=1, keepdims=True)
    swap(seen, np.r_[890:970, 971:990:2])
    swap(seen, np.r_[845:848], degrees=40)  # a poor fit, as the markers come back into sight
    seen[260:420, 3:] *= -1
    seen[[150, 1010]] = truth[[400, 700]]
    seen[641:648] = seen[640]
    for start, length in ((80, 3), (330, 8), (520, 5), (800, 45), (1100, 9)):
        seen[start : start + length] = np.nan
    names = ",".join(f"wand_{role}" for role in ("x", "y", "z", "qx", "qy", "qz", "qw"))
    for name, values, digits in (("true_take", truth, 7), ("damaged_take", seen, 5)):
        cells = np.where(np.isnan(values), "", np.char.mod(f"%.{digits}f", values))
        rows = (f"{i},{times[i]:.5f},{','.join(row)}\n" for i, row in enumerate(cells))
        text = f"# synthetic take, 120 Hz\nframe,time [s],{names}\n{''.join(rows)}"
        (FOLDER / f"{name}.csv").write_text(text, newline="\n")


def quaternions(rotors: np.ndarray) -> np.ndarray:
    s, e12, e13, e23 = rotors.T
    return np.column_stack([-e23, e13, -e12, s])


def walk(rng: np.random.Generator) -> None:
    """One walk of 20 s, as motion capture, a SLAM system and an IMU give it."""
    times = np.arange(1001) / 50
    rotors, path = VGA.exp(waves(rng, times, [0.7] * 3)), waves(rng, times, [3, 3, 0.4])
    tum = {"fmt": "%.5f", "header": "timestamp tx ty tz qx qy qz qw"}
    truth = np.column_stack([1_700_000_000 + times, path, quaternions(rotors)])
    np.savetxt(FOLDER / "walk_truth.tum", truth, **tum)

    # SLAM starts at the identity, and adds up steps under a heading that wanders.
    frame = VGA.compose(VGA.reverse(rotors[0]), VGA.exp(times[:, None] * [0.001, 0, 0]))
    steps = VGA.apply(frame, np.diff(path, axis=0, prepend=path[:1]))
    estimate = np.cumsum(steps + rng.normal(0, 5e-4, steps.shape), axis=0)
    slam = np.column_stack([truth[:, 0] + 0.002, estimate, quaternions(VGA.compose(frame, rotors))])
    np.savetxt(FOLDER / "walk_slam.tum", slam[::5], **tum)

    # The IMU's clock starts at 0, and its heading drifts ever faster as it warms up.
    heading = VGA.exp((0.004 * times + 0.0002 * times**2)[:, None] * [1, 0, 0])
    csv = {"fmt": "%.5f", "delimiter": ",", "header": "time [s],qx,qy,qz,qw", "comments": ""}
    imu = np.column_stack([times, quaternions(VGA.compose(heading, rotors))])
    np.savetxt(FOLDER / "walk_imu.csv", imu[::2], **csv)
    known = np.column_stack([times, quaternions(rotors)])
    np.savetxt(FOLDER / "walk_known.csv", known[::250], **csv)


def joint_lines(name: str, offset: str, inner: list[str], *, root: bool = False) -> list[str]:
    channels = "6 Xposition Yposition Zposition" if root else "3"
    own = [f"OFFSET {offset}", f"CHANNELS {channels} Zrotation Xrotation Yrotation"]
    inner = inner or ["End Site", "{", "\tOFFSET 0 10 0", "}"]
    return [f"{'ROOT' if root else 'JOINT'} {name}", "{", *(f"\t{x}" for x in own + inner), "}"]


def twirl(rng: np.random.Generator) -> None:
    """A figure that turns once, with a rest pose in frame 0 and a spike in its forearm."""
    arm = joint_lines("Arm", "18 25 0", joint_lines("ForeArm", "28 0 0", []))
    spine = joint_lines("Spine", "0 20 0", joint_lines("Head", "0 30 0", []) + arm)
    times = np.arange(121) / 30
    frames = waves(rng, times, [30, 2, 30] + [8] * 6 + [15] * 3 + [40] * 6)
    frames[:, 5] = (100 + 90 * times + 180) % 360 - 180
    frames[:, 12] -= 60
    frames[70:72, 15:] += [50, -35, 20]
    frames[0] = 0
    frames[:, 1] += 95
    clock = ["MOTION", f"Frames: {len(frames)}", "Frame Time: 0.0333333"]
    header = ["HIERARCHY", *joint_lines("Hips", "0 0 0", spine, root=True), *clock]
    np.savetxt(FOLDER / "twirl.bvh", frames, "%.4f", header="\n".join(header), comments="")


def steps() -> None:
    """Two legs that walk along z for three seconds, in centimetres with y up."""
    legs = []
    for side, x in (("Left", 9), ("Right", -9)):
        shin = joint_lines(f"{side}Leg", "0 -44 0", joint_lines(f"{side}Foot", "0 -42 0", []))
        legs += joint_lines(f"{side}UpLeg", f"{x} 0 0", shin)
    times = np.arange(91) / 30
    frames = np.zeros((len(times), 24))
    frames[:, 1], frames[:, 2] = 92 + 2 * np.cos(4 * np.pi * times), 110 * times
    for hip, phase in ((7, 2 * np.pi * times), (16, 2 * np.pi * times + np.pi)):
        frames[:, hip], frames[:, hip + 3] = -20 * np.sin(phase), 25 + 25 * np.cos(phase)
    clock = ["MOTION", f"Frames: {len(frames)}", "Frame Time: 0.0333333"]
    header = ["HIERARCHY", *joint_lines("Hips", "0 0 0", legs, root=True), *clock]
    np.savetxt(FOLDER / "steps.bvh", frames, "%.3f", header="\n".join(header), comments="")


def leg(rng: np.random.Generator) -> None:
    """A leg that stands for 1.5 s, and then bends its knee to 60° twice. Each bone has an IMU."""
    times = np.arange(276) / 50
    phase = np.pi * np.maximum(times - 1.5, 0) / 2

    def about_y(degrees: np.ndarray) -> np.ndarray:
        return VGA.exp(np.radians(degrees)[:, None] * [0, 0.5, 0])

    thigh = VGA.compose(VGA.exp([0.4, 0, 0]), about_y(-25 * np.sin(phase) ** 2))
    strapped_on = VGA.exp(rng.normal(0, 0.1, 3))
    shank = VGA.compose(VGA.compose(thigh, about_y(60 * np.sin(phase) ** 2)), strapped_on)
    names = ",".join(f"{bone}_q{part}" for bone in ("thigh", "shank") for part in "xyzw")
    csv = {"delimiter": ",", "comments": ""}
    rows = np.column_stack([times, quaternions(thigh), quaternions(shank)])
    np.savetxt(FOLDER / "leg_imus.csv", rows, "%.6f", header=f"time [s],{names}", **csv)

    spin = np.where(times > 1.5, 35 * np.sin(2 * phase) * np.pi / 2, 0)
    rates = VGA.apply(VGA.reverse(strapped_on), spin[:, None] * [0, 1, 0]) + 0.0
    header = "time [s]," + ",".join(f"gyro_{axis} [deg/s]" for axis in "xyz")
    rows = np.column_stack([times, rates])
    np.savetxt(FOLDER / "leg_gyro.csv", rows, "%.4f", header=header, **csv)


def headset(rng: np.random.Generator) -> None:
    """A head as a Unity script logs it: y up, z forward, and left-handed."""
    times = np.arange(180) / 90
    rows = np.column_stack([times, poses(rng, times)])
    rows[:, 2] += 1.6
    names = [f"HeadPos{axis}" for axis in "XYZ"] + [f"HeadRot{part}" for part in "XYZW"]
    header = ",".join(["Time", *names])
    np.savetxt(FOLDER / "unity_head.csv", rows, "%.6f", ",", header=header, comments="")


def cube() -> None:
    """The corners of the unit cube, and one rotation to move them by."""
    corners = (f"{i + 1},{i >> 2},{i >> 1 & 1},{i & 1}\n" for i in range(8))
    (FOLDER / "cube.csv").write_text("corner,x,y,z\n" + "".join(corners))
    (FOLDER / "turn.csv").write_text("qw,qx,qy,qz\n0.8,0,0,0.6\n")


def rocket() -> None:
    """In sta: a steady thrust along x, a boost of rapidity 0.5 along y, and a unit mass at rest."""
    blades = ",".join(rotortool.algebra("sta").bivector_blades)
    rates = "".join(f"{step / 10},0,0,-0.5,0,0,0\n" for step in range(21))
    (FOLDER / "thrust.csv").write_text(f"time,{blades}\n{rates}")
    kick = f"{np.cosh(0.25)},0,0,0,0,{-np.sinh(0.25)},0,0"
    (FOLDER / "kick.csv").write_text(f"s,{blades},e1234\n{kick}\n")
    (FOLDER / "at_rest.csv").write_text("e1,e2,e3,e4\n0,0,0,1\n")


def cart(rng: np.random.Generator) -> None:
    """A ROS 1 bag of a cart that drives a circle. Its odometry drifts, and keeps w positive."""
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, tf = get_typestore(Stores.ROS1_NOETIC), "tf2_msgs/msg/TFMessage"
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", tf))

    def geometry(name: str, *fields: object) -> object:
        return store.types[f"geometry_msgs/msg/{name}"](*fields)

    def header(time: int, frame: str) -> object:
        stamp = store.types["builtin_interfaces/msg/Time"](*divmod(time, 10**9))
        return store.types["std_msgs/msg/Header"](0, stamp, frame)

    def placed(kind: str, point: str, position: np.ndarray, heading: float) -> object:
        turn = np.array([0, 0, np.sin(heading / 2), np.cos(heading / 2)])
        rotation = geometry("Quaternion", *turn * np.sign(turn[3]) + 0.0)
        return geometry(kind, geometry(point, *position), rotation)

    def link(time: int, parent: str, child: str, position: np.ndarray, heading: float) -> object:
        transform = placed("Transform", "Vector3", position, heading)
        return store.types[tf](
            [geometry("TransformStamped", header(time, parent), child, transform)]
        )

    start, still = 1_700_000_000 * 10**9, geometry("Vector3", 0, 0, 0)
    twist = geometry("TwistWithCovariance", geometry("Twist", still, still), np.zeros(36))
    messages = [
        (start, "/tf_static", link(start, "base_link", "camera", np.array([0.2, 0, 0.5]), 0))
    ]
    for step in range(200):
        time, heading = start + step * 50_000_000, step / 30
        true, drifted = (np.array([np.sin(h), 1 - np.cos(h), 0]) for h in (heading, 1.02 * heading))
        seen = placed("Pose", "Point", true + rng.normal(0, 0.001, 3), heading)
        pose = geometry(
            "PoseWithCovariance", placed("Pose", "Point", drifted, 1.02 * heading), np.zeros(36)
        )
        odometry = store.types["nav_msgs/msg/Odometry"](
            header(time, "odom"), "base_link", pose, twist
        )
        messages += [
            (time, "/mocap", geometry("PoseStamped", header(time, "world"), seen)),
            (time, "/odom", odometry),
            (time, "/tf", link(time, "odom", "base_link", drifted, 1.02 * heading)),
        ]
    (FOLDER / "cart.bag").unlink(missing_ok=True)
    bag = Writer(FOLDER / "cart.bag")
    bag.set_compression(Writer.CompressionFormat.BZ2)
    with bag:
        kinds = {topic: message.__msgtype__ for _, topic, message in messages}
        topics = {t: bag.add_connection(t, kind, typestore=store) for t, kind in kinds.items()}
        for time, topic, message in messages:
            bag.write(topics[topic], time, store.serialize_ros1(message, kinds[topic]))


if __name__ == "__main__":
    generator = np.random.default_rng(SEED)
    motors(generator)
    trajectory(generator)
    takes(generator)
    np.save(FOLDER / "boosts.npy", generator.normal(0, 0.4, (200, 6)))
    walk(generator)
    twirl(np.random.default_rng(SEED))
    steps()
    leg(np.random.default_rng(SEED))
    headset(np.random.default_rng(SEED))
    cube()
    rocket()
    cart(np.random.default_rng(SEED))
