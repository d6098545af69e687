"""`apply` moves points and blades, against SciPy and closed forms."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import PGA3, POSE, ROOT, assert_close, cells, csv, motors, numbers, poses, write

XYZ = np.random.default_rng(3).normal(size=(600, 3))
POSES = poses(600)
MOVED = Rotation.from_quat(POSES[:, 3:]).apply(XYZ) + POSES[:, :3]
QUARTER_TURN = f"qw,qx,qy,qz\n{0.5**0.5},0,0,{0.5**0.5}\n"
BOOST = f"s,e12,e13,e14,e23,e24,e34,e1234\n{np.cosh(0.5)},0,0,{np.sinh(0.5)},0,0,0,0\n"


def conformal(rows):
    return rotortool.algebra("cga3").from_quaternion(rows[:, 3:], rows[:, :3], order="xyzw")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (POSE, POSES),
        (PGA3, motors(POSES)),
        (",".join(rotortool.algebra("cga3").blades), conformal(POSES)),
    ],
    ids=["pose", "pga3", "cga3"],
)
def test_points_come_back_moved_with_all_else(run, small_batches, header, rows):
    small_batches()
    write("points.csv", csv("id,x,y,z", [f"p{i}" for i in range(600)], XYZ))
    out = run("apply - points.csv", csv(header, rows)).text
    assert cells(out, 0)[-1] == "p599"
    assert_close(numbers(out)[:, 1:], MOVED)


def test_one_point_stands_for_all(run):
    write("poses.csv", csv(POSE, POSES))
    assert_close(numbers(run("apply poses.csv -", "x,y,z\n0,0,0\n").text), POSES[:, :3])


def test_an_array_is_moved_in_place_in_its_own_type(run):
    write("poses.csv", csv(POSE, POSES))
    np.save("points.npy", XYZ.astype(np.float32).reshape(20, 30, 3))
    run("apply poses.csv points.npy points.npy")
    out = np.load("points.npy")
    assert (out.dtype, out.shape) == (np.float32, (20, 30, 3))
    assert_close(out.reshape(-1, 3), MOVED, 1e-6)


def test_basis_vectors_are_no_matrix(run):
    write("turn.csv", QUARTER_TURN)
    np.save("basis.npy", np.eye(3))
    run("apply turn.csv basis.npy out.npy")
    assert_close(np.load("out.npy"), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


def test_a_list_column_stays_one_and_reads_again(run):
    write("poses.csv", csv(POSE, POSES))
    pq.write_table(pa.table({"point": XYZ.tolist(), "id": range(600)}), "in.parquet")
    run("apply poses.csv in.parquet out.parquet")
    assert_close(pq.read_table("out.parquet")["point"].to_pylist(), MOVED)
    run("apply poses.csv out.parquet again.parquet")


def test_a_velocity_is_no_point(run):
    write("shift.csv", f"{POSE}\n1,2,3,0,0,0,1\n")
    result = run("apply shift.csv -", "x,y,z,vx,vy,vz\n0,0,0,5,5,5\n")
    assert_close(numbers(result.text), [[1, 2, 3, 5, 5, 5]])
    assert "were not moved" in result.errors


def test_poses_are_taken_in_the_unit_of_the_points(run):
    write("shift.csv", "x [m],y [m],z [m],qx,qy,qz,qw\n1,2,3,0,0,0,1\n")
    out = run("apply shift.csv -", "x [mm],y [mm],z [mm]\n5,0,0\n").text
    assert_close(numbers(out), [[1005, 2000, 3000]])


def test_a_clock_before_unnamed_points_stays(run):
    write("poses.csv", csv(POSE, POSES))
    out = numbers(run("apply poses.csv -", csv("", np.arange(600), XYZ)).text, skip=0)
    assert_close(out, np.column_stack([np.arange(600), MOVED]))


def test_a_boost_moves_vectors_by_their_names_or_as_told(run):
    write("boost.csv", BOOST)
    expected = [[-np.sinh(1), 0, 0, np.cosh(1)]]
    assert_close(
        numbers(run("apply boost.csv - --alg sta", "e1,e2,e3,e4\n0,0,0,1\n").text), expected
    )
    told = "apply boost.csv - --alg sta --element-columns e4=E,e1=px,e2=py,e3=pz"
    assert_close(numbers(run(told, "px,py,pz,E\n0,0,0,1\n").text), expected)


@pytest.mark.parametrize(("spec", "grade"), [("sta", 3), ("pga3", 2), ("cga3", 4), ("4,2", 3)])
def test_unnamed_blades_of_a_grade(run, spec, grade):
    alg, rng = rotortool.algebra(spec), np.random.default_rng(0)
    r = alg.exp(rng.normal(size=(5, len(alg.bivector_blades))) / 4)
    x = rng.normal(size=(5, {"sta": 4, "pga3": 6, "cga3": 5, "4,2": 20}[spec]))
    np.save("r.npy", r)
    np.save("x.npy", x)
    run(f"apply r.npy x.npy out.npy --alg {spec} --grade {grade}")
    assert_close(np.load("out.npy"), alg.apply(r, x, grade))


def test_a_blade_spelled_the_other_way_has_the_other_sign(run):
    write("turn.csv", QUARTER_TURN)
    assert_close(numbers(run("apply turn.csv -", "e23,e31,e12\n1,0,0\n").text), [[0, 1, 0]])


def test_missing_and_singular_rotors(run, refusal):
    write("r.csv", "t,s,e12,e13,e23\n0,1,0,0,0\n1,,,,\n2,inf,0,0,0\n")
    points = "t,x,y,z\n0,1,2,3\n1,1,2,3\n2,1,2,3\n"
    assert "infinite" in refusal("apply r.csv -", points)
    result = run("apply r.csv - --on-singular nan", points, report=True)
    assert np.isnan(numbers(result.text)[1:, 1:]).all()
    assert (result.track["missing"], result.track["singular"]) == (1, 1)


def test_what_is_no_element_is_refused(refusal):
    write("boost.csv", BOOST)
    line = "apply boost.csv - --alg sta"
    assert "e1 e2 e3 e4" in refusal(line, "x,y,z\n1,2,3\n")
    assert "grade 1" in refusal(line, "e1,e2,e3\n1,2,3\n")
    assert "grades 1 to 4" in refusal(f"{line} --grade 5", "1,2,3,4\n")
    assert "two roles" in refusal(f"{line} --element-columns e1=1,e2=1,e3=3,e4=4", "1,2,3,4\n")
    assert "needs rotors" in refusal(f"{line} then normalize", "e1,e2,e3,e4\n1,2,3,4\n")


def test_a_take_moves_a_table_or_a_file(folder):
    take = rotortool.read(pa.table(dict(zip(POSE.split(","), POSES.T, strict=True))))
    write("points.csv", csv("x,y,z", XYZ))
    for points in (pa.table(dict(zip("xyz", XYZ.T, strict=True))), "points.csv"):
        moved = take.apply(points)
        assert_close(np.transpose(moved.to_table().columns), MOVED)
        moved.write("moved.parquet")
        assert_close(np.transpose(pq.read_table("moved.parquet").columns), MOVED)


def test_the_recipe_for_boosts_gives_hyperbolic_motion(run, refusal):
    thrust, kick, mass = (
        ROOT / f"sample_data/{name}.csv" for name in ("thrust", "kick", "at_rest")
    )
    rocket = run(f"integrate {thrust} --alg sta").data
    thrown = run(f"compose - {kick} --alg sta then check --tol 1e-12", rocket).data
    momenta = numbers(run(f"apply - {mass} --alg sta", thrown).text)
    tau, gamma = np.arange(21) / 10, np.cosh(0.5)
    expected = [np.sinh(tau) * gamma, np.sinh(0.5) + 0 * tau, 0 * tau, np.cosh(tau) * gamma]
    assert_close(momenta, np.transpose(expected), 1e-13)
    stopped = run(f"compose - {kick} --alg sta then check --tol 1e-20", rocket, status=1).data
    assert refusal(f"apply - {mass} --alg sta", stopped)
