"""Parquet keeps its schema, and text gets types that lose nothing."""

import json
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

from tests.support import PGA3, assert_close, csv, motors, numbers, poses, quaternions, unit, write

DRIFTED = quaternions(300, drift=1e-3)


def quaternion_columns(rows=DRIFTED):
    return dict(zip(["qx", "qy", "qz", "qw"], rows.T, strict=True))


def test_other_columns_keep_their_types_order_and_metadata(run, small_batches):
    others = {
        "when": pa.array(range(300), pa.timestamp("ms", "Europe/Oslo")),
        "kind": pa.array(["a", "b", None] * 100).dictionary_encode(),
        "big": pa.array([2**64 - 1] * 300, pa.uint64()),
        "price": pa.array([Decimal("1.10")] * 300),
        "tags": pa.array([[1], [], None] * 100),
        "more": pa.array([{"a": 1, "b": "c"}, None] * 150),
        "blob": pa.array([b"\xff"] * 300),
        "nothing": pa.nulls(300),
    }
    table = pa.table(quaternion_columns() | others)
    schema = table.schema.set(0, pa.field("qx", pa.float64(), False, {"unit": "1"}))
    pq.write_table(table.cast(schema.with_metadata({"lab": "north"})), "in.pq", compression="zstd")
    small_batches()
    run("normalize in.pq out.pq")
    given, result = pq.read_table("in.pq"), pq.read_table("out.pq")
    assert result.schema.remove_metadata().equals(given.schema.remove_metadata(), True)
    assert result.schema.metadata[b"lab"] == b"north"
    assert result.select(list(others)).to_pylist() == given.select(list(others)).to_pylist()
    assert pq.read_metadata("out.pq").row_group(0).column(0).compression == "ZSTD"
    assert_close(np.array(result.columns[:4]).T, unit(DRIFTED), 4e-16)


@pytest.mark.parametrize("name", ["out.pq", "out.npy", "out.csv"])
def test_float32_stays_float32_and_a_second_run_changes_nothing(run, name):
    single = DRIFTED.astype(np.float32)
    pq.write_table(pa.table(quaternion_columns(single)), "in.pq")
    run(f"normalize in.pq {name}")
    expected = unit(single.astype(float)).astype(np.float32)
    if name == "out.csv":
        assert (np.loadtxt(name, np.float32, delimiter=",", skiprows=1) == expected).all()
        return
    found = np.load(name) if name == "out.npy" else np.array(pq.read_table(name).columns).T
    assert found.dtype == np.float32
    assert_close(found, expected, 2**-23)
    assert run(f"normalize {name} {name}", report=True).track["changed"] == 0


def test_nulls_stay_null_and_integers_become_floats(run):
    pq.write_table(pa.table({"s": [3, None, 0], "e12": [4, None, 0]}), "in.pq")
    assert run("normalize in.pq out.pq", report=True).track["missing"] == 2
    result = pq.read_table("out.pq")
    assert result["s"].to_pylist() == pytest.approx([0.6, None, 0])


PACKED = {
    "list": (pa.list_(pa.float64()), list),
    "large_list": (pa.large_list(pa.float32()), list),
    "fixed_list": (pa.list_(pa.float64(), 4), list),
    "struct": (pa.struct(dict.fromkeys("xyzw", pa.float64())), tuple),
    "text": (pa.string(), str),
}


@pytest.mark.parametrize(("kind", "pack"), PACKED.values(), ids=PACKED)
def test_a_packed_column_comes_back_packed(run, kind, pack):
    if pa.types.is_fixed_size_list(kind):
        pytest.importorskip("pyarrow", "26", "its Parquet has no null lists of a fixed size")

    def table(scale):
        rows = [pack([0, scale, 0, 0]), None, pack([0, 0, 0, scale])]
        return pa.table({"id": [1, 2, 3], "orientation": pa.array(rows, kind)})

    pq.write_table(table(2), "in.pq")
    assert run("normalize in.pq out.pq", report=True).track["missing"] == 1
    assert pq.read_table("out.pq").to_pylist() == table(1).to_pylist()
    assert pq.read_schema("out.pq").types == pq.read_schema("in.pq").types


def test_a_nested_pose_has_its_position(run):
    zeros = dict.fromkeys("xyz", 0.0)
    pose = {"position": zeros | {"x": 2.0}, "orientation": zeros | {"w": 2.0}}
    pq.write_table(pa.table({"pose": [pose]}), "in.pq")
    run("sqrt in.pq out.pq")
    pose["position"]["x"] = pose["orientation"]["w"] = 1.0
    assert pq.read_table("out.pq")["pose"].to_pylist() == [pose]


def test_a_list_of_lists_is_a_matrix(run):
    pq.write_table(pa.table({"rotation": [[[0, -2.0, 0], [2, 0, 0], [0, 0, 2]]]}), "in.pq")
    result = run("convert in.pq --to rotvec --out-format csv")
    assert_close(numbers(result.text), [[0, 0, np.pi / 2]])


def test_text_becomes_numbers_only_where_nothing_is_lost(run, small_batches):
    columns = {
        "id": (["007"] * 300, pa.string()),
        "stamp": ([1403715524907143168] * 300, pa.int64()),
        "seconds": (["1403715524.907143168"] * 300, pa.decimal128(38, 9)),
        "late_float": (["1"] * 299 + ["1.5"], pa.float64()),
        "late_text": (["1"] * 299 + ["n.a."], pa.string()),
    }
    text = csv(f"{','.join(columns)},s,e12", *(c for c, _ in columns.values()), [[1, 0]] * 300)
    write("in.csv", text)
    small_batches()
    run("normalize in.csv out.parquet")
    assert pq.read_schema("out.parquet").types[:5] == [kind for _, kind in columns.values()]
    assert run("normalize out.parquet --out-format csv").text == text


def test_a_legacy_code_page_is_asked_for_and_not_guessed(run, refusal):
    write("in.csv", "s,e12,note\n1,0,Grüße\n".encode("cp1252"))
    assert "--encoding" in refusal("normalize in.csv out.pq")
    run("normalize in.csv out.pq --encoding cp1252")
    assert pq.read_table("out.pq")["note"].to_pylist() == ["Grüße"]


def test_metadata_settles_the_algebra_of_the_next_command(run, refusal):
    write("in.csv", "e12,e13,e14,e23,e24,e34\n0,0,0.7,0,0,0\n")
    assert "--alg vga4 or --alg sta" in refusal("exp in.csv out.pq")
    run("exp in.csv out.pq --alg sta")
    assert json.loads(pq.read_schema("out.pq").metadata[b"rotortool"])["format_version"] == 1
    assert run("check out.pq", report=True).track["algebra"] == "sta"
    assert run("check out.pq --alg vga4", status=1, report=True).track["algebra"] == "vga4"


@pytest.mark.parametrize("source", ["csv", "parquet", "npy"])
@pytest.mark.parametrize("target", ["csv", "parquet", "npy"])
@pytest.mark.parametrize("rows", [0, 1, 700])
def test_every_pairing_of_formats_works_through_a_pipe(run, small_batches, source, target, rows):
    truth = motors(poses(700))[:rows]
    write("truth.csv", csv(PGA3, truth) if rows else PGA3)
    small_batches()
    given = run(f"convert - --out-format {source}", csv(PGA3, 2 * truth) if rows else PGA3)
    result = run(f"normalize - --alg pga3 --out-format {target}", given.data)
    assert (
        run("diff - truth.csv --alg pga3 --tol 1e-14", result.data, report=True).report["rows"]
        == rows
    )


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:4], lambda b: b[: len(b) // 2], lambda b: b[:4] + bytes(200) + b[204:]],
    ids=["magic_only", "half", "page"],
)
def test_a_damaged_file_is_refused(refusal, folder, damage):
    pq.write_table(pa.table(quaternion_columns()), "in.pq")
    write("in.pq", damage((folder / "in.pq").read_bytes()))
    assert "in.pq: the Parquet file is cut off or damaged" in refusal("normalize in.pq out.pq")
    assert not (folder / "out.pq").exists()


def test_pandas_can_label_new_columns_among_numbered_ones(run):
    pd = pytest.importorskip("pandas")
    pd.DataFrame([[0.0, 0, 0, 1]], index=pd.Index([7], name="id")).to_parquet("in.pq")
    run("log in.pq out.pq --columns xyzw")
    assert pd.read_parquet("out.pq").to_dict("index") == {7: {"e12": 0, "e13": 0, "e23": 0}}


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_tensor_is_read_as_a_list_is_and_stays_a_tensor(run, dtype):
    given = pa.FixedShapeTensorArray.from_numpy_ndarray(DRIFTED.astype(dtype))
    pq.write_table(pa.table({"quat_xyzw": given}), "in.pq")
    run("normalize in.pq out.pq")
    result = pq.read_table("out.pq").column(0).combine_chunks()
    assert result.type == given.type
    assert_close(result.to_numpy_ndarray(), unit(DRIFTED), 2 * np.finfo(dtype).eps)


@pytest.mark.parametrize("permutation", [[0, 1], [1, 0]])
def test_a_tensor_of_matrices_is_read_along_its_own_axes(run, permutation):
    matrices = Rotation.from_quat(DRIFTED).as_matrix()
    stored = matrices.transpose(0, *np.add(permutation, 1)).ravel()
    kind = pa.fixed_shape_tensor(pa.float64(), [3, 3], permutation=permutation)
    column = pa.ExtensionArray.from_storage(kind, pa.FixedSizeListArray.from_arrays(stored, 9))
    pq.write_table(pa.table({"rotation": column}), "in.pq")
    run("convert in.pq out.pq --to quaternion")
    found = np.array(pq.read_table("out.pq", columns=["qx", "qy", "qz", "qw"]).columns).T
    assert_close(Rotation.from_quat(found).as_matrix(), matrices)


def test_only_columns_that_repeat_get_a_dictionary(run):
    frames = np.arange(2000)
    columns = {"frame": frames, "stamp": frames.astype("M8[ms]"), "state": frames % 3}
    columns |= {f"q{axis}": np.full(2000, 0.5) for axis in "wxyz"}
    pq.write_table(table := pa.table(columns), "in.parquet")
    run("normalize in.parquet out.parquet --on-singular drop")  # which encodes every column
    assert pq.read_table("out.parquet").equals(table)
    group = pq.read_metadata("out.parquet").row_group(0)
    assert [i for i in range(7) if group.column(i).has_dictionary_page] == [2]
