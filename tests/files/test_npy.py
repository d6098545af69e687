"""NPY keeps its shape and type, and is never unpickled."""

import io

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Rotation

from tests.support import assert_close, csv, motors, poses, quaternions, unit, write


def saved(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize("shape", [(4,), (0, 4), (600, 4), (20, 30, 4), (150, 4, 4), (200, 3, 4)])
@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4"])
@pytest.mark.parametrize("order", "CF")
def test_shape_and_type_stay(run, small_batches, shape, dtype, order):
    rows = quaternions(600, drift=1e-3).ravel()[: np.prod(shape)].reshape(shape)
    given = np.array(rows, dtype, order=order)
    write("in.npy", saved(given))
    small_batches()
    run("normalize in.npy out.npy")
    result = np.load("out.npy")
    assert (result.shape, result.dtype) == (shape, dtype)
    assert_close(result, unit(given.astype(float)), 2 * np.finfo(dtype).eps)


def test_a_file_that_needs_no_change_comes_back_byte_for_byte(run):
    given = saved(motors(poses(24)).reshape(2, 12, 8))
    assert run("normalize - --alg pga3", given).data == given


def test_leading_axes_stay_when_the_columns_change(run):
    result = run("log - --alg pga3", saved(motors(poses(24)).reshape(2, 3, 4, 8)))
    assert np.load(io.BytesIO(result.data)).shape == (2, 3, 4, 6)


@pytest.mark.parametrize("size", [(3, 3), (3, 4), (4, 4)])
def test_a_stack_of_matrices_has_one_a_row(run, size):
    rows = poses(50)
    transforms = RigidTransform.from_components(rows[:, :3], Rotation.from_quat(rows[:, 3:]))
    truth = transforms.as_matrix()[:, : size[0], : size[1]]
    given = truth.copy()
    given[:, :3, :3] *= 1.001
    assert_close(np.load(io.BytesIO(run("normalize -", saved(given)).data)), truth)


def test_records_keep_their_fields(run):
    given = np.zeros(3, [("stamp", "<i8"), ("quat", "<f4", 4), ("flag", "u1")])
    given["stamp"], given["quat"][:, 0] = 1403715524907143168, 2
    result = np.load(io.BytesIO(run("normalize -", saved(given)).data))
    given["quat"][:, 0] = 1
    assert result.dtype == given.dtype
    assert (result == given).all()


def labelled():
    fields = {"time": "M8[ms]", "quat": "4f8", "body": "U6", "tag": "S4", "seen": "?"}
    given = np.zeros(3, list(fields.items()))
    given["time"] = np.datetime64("2024-03-01T10:00:00") + np.arange(3) * np.timedelta64(1, "s")
    given["quat"][:, 0], given["body"], given["tag"], given["seen"][1] = 1, "händ", b"a1", True
    return given


def test_records_keep_their_flags_text_and_times(run):
    given = labelled()
    given["time"][2] = np.datetime64("NaT", "ms")
    assert run("normalize -", saved(given)).data == saved(given)
    assert "händ,a1,true" in run("normalize - --out-format csv", saved(given)).text


def test_records_are_resampled_on_their_dates(run):
    result = np.load(io.BytesIO(run("interpolate - --rate 2", saved(labelled())).data))
    assert result.dtype == labelled().dtype
    assert np.diff(result["time"]).astype(int).tolist() == [500] * 4


def test_blades_are_put_in_their_order(run):
    result = run("normalize - --out-format npy", "e23,e31,s,e12\n0,2,0,0\n")
    assert np.load(io.BytesIO(result.data)).tolist() == [[0, 0, -1, 0]]


@pytest.mark.parametrize("cell", ["left", "007", 1403715524907143168])
def test_a_column_that_npy_cannot_hold_is_an_error_unless_dropped(run, refusal, cell):
    text = csv("other,s,e12", [cell], [[2, 0]])
    assert "--only-tracks" in refusal("normalize - out.npy", text)
    run("normalize - out.npy --only-tracks", text)
    assert np.load("out.npy").tolist() == [[1, 0]]


GOOD = saved(quaternions(10))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (GOOD[:-8], "is cut off"),
        (GOOD[:40], "header is cut off or damaged"),
        (GOOD + GOOD, "more than one array"),
        (GOOD.replace(b"(10, 4), }" + b" " * 12, b"(10000000000000, 4), }"), "is cut off"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "claims to be"),
        (saved(np.array([{}], object)), "never loaded"),
        (saved(np.ones((3, 4), complex)), "not real numbers"),
        (saved(np.ones(3, [("z", complex)])), 'field "z" of complex128'),
        (saved(np.array([(b"\xff",)], [("tag", "S1")])), "not Unicode"),
        (saved(np.full(1, 2**30, "u4").view([("tag", "U1")])), "not Unicode"),
        (saved(np.float64(1)), "no columns"),
        (saved(np.ones((3, 0))), "no columns"),
        (saved(np.ones((1, 60_000))), "more than 50,000 columns"),
        (saved(np.full((3, 5), 7.0)), "found no rotor columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_array_is_refused(refusal, data, message):
    write("in.npy", data)
    refused = refusal("normalize in.npy out.npy")
    assert message in refused
    assert "in.npy" in refused


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize("name", ["θ", "时间", "é", "a\\θ'", "🙂"])
def test_the_names_of_fields_stay_in_any_script(run, name):
    given = np.ones(3, [(name, "f8"), ("quat", "f8", 4)])
    assert np.load(io.BytesIO(run("normalize -", saved(given)).data)).dtype == given.dtype
    assert run("normalize - --out-format csv", saved(given)).text.startswith(name)


def rigid(count):
    rows = poses(count)
    return RigidTransform.from_components(rows[:, :3], Rotation.from_quat(rows[:, 3:])).as_matrix()


@pytest.mark.parametrize("size", [(3, 3), (3, 4), (4, 4)])
def test_matrices_converted_to_matrices_stay_as_they_are(run, size):
    given = saved(rigid(8)[:, : size[0], : size[1]].copy())
    assert run("convert - --to matrix", given).data == given


@pytest.mark.parametrize("size", [(3, 3), (3, 4), (4, 4)])
def test_marked_matrices_read_back(run, size):
    marked = run("repair - --mark", saved(rigid(8)[:, : size[0], : size[1]])).data
    assert run("normalize -", marked, report=True).track["layout"] == "matrix"


@pytest.mark.parametrize("layout", ["as_quat", "as_matrix"])
def test_each_body_of_an_array_is_mended_along_its_own_frames(run, layout):
    rotvecs = np.arange(40)[:, None, None] * 0.01 * np.eye(5, 3, -1) + 0.1 * np.eye(5, 3, -1)
    flat = getattr(Rotation.from_rotvec(rotvecs.reshape(-1, 3)), layout)()
    truth = flat.reshape(40, 5, *flat.shape[1:])
    given = truth.copy()
    given[20:22, 2] = np.nan
    assert_close(np.load(io.BytesIO(run("repair -", saved(given)).data)), truth, 1e-9)
    assert np.load(io.BytesIO(run("interpolate - --steps 2", saved(truth)).data)).shape[:2] == (
        79,
        5,
    )
