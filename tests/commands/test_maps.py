"""normalize, sqrt, log, exp, pow and split as commands."""

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Rotation

import rotortool
from tests.support import (
    MATRIX,
    PGA3,
    POSE,
    assert_close,
    assert_same_up_to_sign,
    cells,
    csv,
    motors,
    numbers,
    poses,
    quaternions,
    unit,
    write,
)

STATISTICS = {"max", "mean", "rms", "p50", "p99", "worst_row"}
ONE_SINGULAR = f"{PGA3},note\n2,0,0,0,0,0,0,0,a\n0,2,0,0,0,0,0,0,b\n1,0,0,0,0,0,0,0,c\n"


def transforms(rows):
    return RigidTransform.from_components(rows[:, :3], Rotation.from_quat(rows[:, 3:]))


def test_check_fails_before_normalize_and_passes_after_and_a_second_run_changes_nothing(run):
    noise = np.random.default_rng(0).normal(0, 1e-3, (500, 8))
    write("in.csv", csv(PGA3, motors(poses(500)) + noise))
    run("check in.csv", status=1)
    first = run("normalize in.csv", report=True)
    assert first.track["changed"] == 500
    run("check - --tol 1e-14", first.data)
    second = run("normalize -", first.data, report=True)
    assert second.data == first.data
    assert second.track["changed"] == 0


def test_the_report_has_the_figures_of_the_data(run):
    rows = poses(300, drift=1e-3)
    result = run("normalize -", csv(f"t,{POSE}", range(300), rows), report=True)
    report, track = result.report, result.track
    assert (report["report_version"], report["command"], report["rows"]) == (1, "normalize", 300)
    assert (track["algebra"], track["layout"]) == ("pga3", "quaternion")
    assert track["columns"] == {"x": 2, "y": 3, "z": 4, "qx": 5, "qy": 6, "qz": 7, "qw": 8}
    length = np.linalg.norm(rows[:, 3:], axis=1)
    for name, values in (("drift_before", abs(length**2 - 1)), ("error", abs(length - 1))):
        expected = {
            "max": values.max(),
            "mean": values.mean(),
            "rms": np.sqrt((values**2).mean()),
            "p50": np.median(values),
            "p99": np.quantile(values, 0.99),
            "worst_row": values.argmax() + 1,
        }
        assert track[name] == pytest.approx(expected, rel=1e-9)
    assert track["drift_after"].keys() == STATISTICS
    assert track["drift_after"]["max"] < 1e-15
    assert_close(numbers(result.text)[:, 4:], unit(rows[:, 3:]), 4e-16)
    assert (numbers(result.text)[:, 1:4] == rows[:, :3]).all()


def test_a_dual_quaternion_loses_the_part_along_its_real_one(run):
    result = run("normalize -", "qw,qx,qy,qz,dw,dx,dy,dz\n2,0,0,0,0.5,1,0,0\n")
    assert result.text.splitlines()[1] == "1,0,0,0,0,0.5,0,0"


@pytest.mark.parametrize("command", ["normalize", "sqrt", "pow -t 0.3"])
@pytest.mark.parametrize("row", ["0,0,0,0", "0.0,-0.0,0,0", ",,,", "NaN,nan,NA,", "1,0,,0"])
def test_a_missing_row_passes_through_as_it_is(run, command, row):
    result = run(f"{command} -", f"t,qw,qx,qy,qz\n1,2,0,0,0\n2,{row}\n3,3,0,0,0\n", report=True)
    assert result.text == f"t,qw,qx,qy,qz\n1,1,0,0,0\n2,{row}\n3,1,0,0,0\n"
    assert (result.track["missing"], result.track["singular"]) == (1, 0)


def test_a_zero_bivector_or_rotation_vector_is_not_missing(run):
    assert run("exp -", "e12,e13,e23\n0,0,0\n").text == "s,e12,e13,e23\n1,0,0,0\n"
    result = run("convert - --to quaternion", "rx,ry,rz\n0,0,0\n")
    assert result.text == "qw,qx,qy,qz\n1,0,0,0\n"


def test_a_singular_row_is_named_with_its_reason_and_leaves_no_output(refusal, folder):
    write("in.csv", ONE_SINGULAR)
    write("old.csv", "precious")
    message = refusal("normalize in.csv new.csv")
    assert "in.csv" in message
    assert "row 2 (line 3)" in message
    assert "--on-singular" in message
    refusal("normalize in.csv old.csv")
    assert {path.name for path in folder.iterdir()} == {"in.csv", "old.csv"}
    assert (folder / "old.csv").read_text() == "precious"


@pytest.mark.parametrize(
    ("mode", "middle"), [("nan", ["nan," * 8 + "b"]), ("keep", ["0,2,0,0,0,0,0,0,b"]), ("drop", [])]
)
def test_on_singular(run, mode, middle):
    result = run(f"normalize - --on-singular {mode}", ONE_SINGULAR, report=True)
    assert result.text.splitlines()[1:] == ["1,0,0,0,0,0,0,0,a", *middle, "1,0,0,0,0,0,0,0,c"]
    assert result.track["singular"] == 1
    assert result.track["first_rows"] == {"singular": [2]}


def test_infinity_is_singular(run):
    result = run("normalize - --on-singular drop", "qw,qx,qy,qz\ninf,0,0,0\n1,0,0,0\n", report=True)
    assert (result.track["singular"], result.report["rows_written"]) == (1, 1)


def test_a_command_that_changes_the_columns_cannot_keep_a_singular_row(refusal):
    assert "line 3: singular" in refusal("log - --on-singular keep", ONE_SINGULAR)


@pytest.mark.parametrize("noise", [1e-12, 1e-4, 0.03, 0.2])
def test_a_matrix_becomes_the_nearest_rotation(run, noise):
    matrices = Rotation.from_quat(quaternions(200)).as_matrix()
    matrices += np.random.default_rng(1).normal(0, noise, matrices.shape)
    left, _, right = np.linalg.svd(matrices)
    first = run("normalize -", csv(MATRIX, matrices))
    assert_close(numbers(first.text).reshape(-1, 3, 3), left @ right)
    assert run("normalize -", first.data).data == first.data


@pytest.mark.parametrize(("row", "reason"), [("1,0,0,0,1,0,0,0,-1", "mirror"), ("1," * 9, "flat")])
def test_a_mirror_or_flat_matrix_is_singular(refusal, row, reason):
    assert reason in refusal("normalize -", f"{MATRIX}\n{row.rstrip(',')}\n")


def test_sqrt_of_a_pose_applied_twice_is_the_pose(run):
    rows = poses(100, drift=1e-3)
    result = run("sqrt -", csv(POSE, rows), report=True)
    half = transforms(numbers(result.text))
    assert_close((half * half).as_matrix(), transforms(rows).as_matrix())
    assert (half.rotation.magnitude() <= np.pi / 2).all()
    assert 0 < result.track["error"]["max"] < 1e-14


def test_pow_of_a_pose_agrees_with_scipy(run):
    rows, t = poses(100), np.linspace(-2, 2, 100)
    twists = transforms(rows).as_exp_coords()
    constant = numbers(run("pow - -t -0.75", csv(POSE, rows)).text)
    expected = RigidTransform.from_exp_coords(-0.75 * twists)
    assert_close(transforms(constant).as_matrix(), expected.as_matrix(), 1e-13)
    each = numbers(run("pow - --t-column k", csv(f"k,{POSE}", t, rows)).text)
    expected = RigidTransform.from_exp_coords(t[:, None] * twists)
    assert_close(transforms(each[:, 1:]).as_matrix(), expected.as_matrix(), 1e-13)


def test_log_of_a_pose_is_minus_half_its_twist(run):
    rows = poses(100)
    result = run("log -", csv(f"id,{POSE},note", range(100), rows, ["a"] * 100))
    assert result.text.startswith("id,e01,e02,e03,e12,e31,e23,note\n")
    twists = transforms(rows).as_exp_coords()
    assert_close(numbers(result.text)[:, 1:7], -twists[:, [3, 4, 5, 2, 1, 0]] / 2, 1e-13)
    assert_same_up_to_sign(numbers(run("exp -", result.data).text)[:, 1:9], motors(rows))


@pytest.mark.parametrize(
    ("header", "flag", "size"),
    [
        ("s,e12,e13,e23", "", np.pi - 0.1),
        ("s,e12,e13,e23", "--shortest", 0.1),
        ("qw,qx,qy,qz", "", 0.1),
        ("qw,qx,qy,qz", "--no-shortest", np.pi - 0.1),
    ],
)
def test_shortest_is_on_for_poses_and_off_for_blades(run, header, flag, size):
    result = run(f"log - {flag}", csv(header, [[-np.cos(0.1), np.sin(0.1), 0, 0]]))
    assert np.linalg.norm(numbers(result.text)) == pytest.approx(size, rel=1e-14)


@pytest.mark.parametrize("name", ["vga2", "pga2", "vga4", "sta", "cga3", "1,2,1", "0,3"])
def test_commands_give_what_the_library_gives(run, name):
    algebra = rotortool.algebra(name)
    bivectors = np.random.default_rng(2).normal(0, 0.3, (50, len(algebra.bivector_blades)))
    rotors = algebra.exp(bivectors)
    result = run(f"exp - --alg {name}", csv(",".join(algebra.bivector_blades), bivectors))
    assert result.text.startswith(",".join(algebra.blades) + "\n")
    assert_close(numbers(result.text), rotors)
    for command, expected in {
        "log": bivectors,
        "sqrt": algebra.exp(bivectors / 2),
        "pow -t 3": algebra.exp(3 * bivectors),
        "split": np.hstack(algebra.factor(rotors)),
    }.items():
        done = run(f"{command} - --alg {name}", result.data, report=True)
        assert_close(numbers(done.text), expected, 1e-12)
        assert done.track["error"]["max"] < 1e-12


def test_split_gives_the_tracks_plus_and_minus(run):
    parts = run("split - --alg vga4", "e12,e13,e14,e23,e24,e34\n2,0,0,0,0,1\n")
    assert sorted(numbers(parts.text).reshape(2, 6).tolist()) == [
        [0, 0, 0, 0, 0, 1],
        [2, 0, 0, 0, 0, 0],
    ]
    tracks = run("exp - --alg vga4", parts.data, report=True).report["tracks"]
    assert [track["name"] for track in tracks] == ["plus", "minus"]


def test_a_blade_written_backwards_keeps_its_sign_and_place(run):
    text = "e23,e31,1,e12\n0,1.6,1.2,0\n"
    assert_close(numbers(run("normalize -", text).text), [[0, 0.8, 0.6, 0]])
    assert_close(numbers(run("log -", text).text), [[0, -np.arctan2(0.8, 0.6), 0]])


def test_digits_rounds_results_only(run):
    result = run("normalize - --digits 3", f"{POSE}\n0.123456,0,0,1,1,1,0\n", report=True)
    assert result.text.splitlines()[1] == "0.123456,0,0,0.577,0.577,0.577,0"
    assert result.track["drift_after"]["max"] == pytest.approx(1 - 3 * 0.577**2)


@pytest.mark.parametrize(
    "command", ["normalize", "sqrt", "log", "pow -t 2", "split", "repair", "convert --to matrix"]
)
def test_a_19_digit_time_survives(run, command):
    stamps = [1403715524907143168 + 5_000_001 * i for i in range(20)]
    result = run(f"{command} -", csv(f"timestamp,{POSE}", stamps, poses(20)))
    assert cells(result.text, 0) == list(map(str, stamps))


def test_track_picks_among_bodies_side_by_side(run, refusal):
    text = "a_qw,a_qx,a_qy,a_qz,b_qw,b_qx,b_qy,b_qz\n2,0,0,0,0,3,0,0\n"
    assert run("normalize - --track b", text).text.endswith("\n2,0,0,0,0,1,0,0\n")
    assert "a, b" in refusal("normalize - --track c", text)
    assert run("log - --track a", text).text.startswith("a_e12,a_e13,a_e23,b_qw,")


def test_group_by_reports_each_body_and_track_picks_among_them(run):
    text = "body,qw,qx,qy,qz\nleft,2,0,0,0\nright,0,3,0,0\nleft,0,0,0,0\n"
    tracks = run("normalize - --group-by body", text, report=True).report["tracks"]
    assert [(t["name"], t["missing"], t["changed"]) for t in tracks] == [
        ("left", 1, 1),
        ("right", 0, 1),
    ]
    picked = run("normalize - --group-by body --track right", text)
    assert picked.text == text.replace("0,3", "0,1")


@pytest.mark.parametrize("flags", ["--threads 1", "--threads 3", "--backend numba"])
def test_no_result_depends_on_batches_threads_or_backend(run, small_batches, flags):
    write("in.csv", csv(POSE, poses(600, drift=1e-3)))
    whole = run("normalize in.csv", report=True)
    figures = whole.track["drift_before"]
    small_batches()
    pieces = run(f"normalize in.csv {flags}", report=True)
    assert pieces.data == whole.data
    assert pieces.track["drift_before"] == pytest.approx(figures, rel=1e-12)


def test_a_row_with_no_exponent_is_blanked(run):
    result = run("pow - --t-column k", "k,s,e12\n0,0.6,0.8\n,0.6,0.8\n2,0,0\n", report=True)
    assert result.text == "k,s,e12\n0,1,0\n,nan,nan\n2,0,0\n"
    assert (result.track["missing"], result.track["changed"]) == (2, 1)


@pytest.mark.parametrize("command", ["sqrt", "pow -t 2"])
def test_a_singular_row_with_no_position_is_blanked(run, command):
    result = run(f"{command} - --on-singular nan", f"{POSE}\nnan,nan,nan,0,0,0,inf\n")
    assert np.isnan(numbers(result.text)).all()
