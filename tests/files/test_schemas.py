"""Types, keys and what other programs noted survive in Parquet and Feather, or are warned of."""

import json
from datetime import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest

from tests.support import quaternions

ROWS = 6
POSES = {"time_s": np.arange(ROWS) / 10} | dict(
    zip(["qx", "qy", "qz", "qw"], quaternions(ROWS).T, strict=True)
)
FORMATS = {
    "pq": (pq.write_table, pq.read_table),
    "feather": (feather.write_feather, feather.read_table),
}


def stamps(*values, unit="us"):
    return pa.array((list(values) * ROWS)[:ROWS], pa.timestamp(unit))


FAR = stamps(datetime(9999, 12, 31, 1, 2, 3, 4), datetime(1, 1, 1), None)


@pytest.mark.parametrize(
    ("column", "unit"),
    [
        (FAR, "us"),
        (stamps(1_700_000_000_123_456_789, 1, unit="ns"), "ns"),
        (pa.StructArray.from_arrays([pa.FixedSizeListArray.from_arrays(FAR, 1)], ["a"]), "us"),
    ],
    ids=["far", "nanoseconds", "nested"],
)
def test_sparks_timestamps_keep_their_values_and_type(run, column, unit):
    table = pa.table(POSES | {"valid_to": column})
    pq.write_table(table, "in.pq", use_deprecated_int96_timestamps=True, store_schema=False)
    assert "warning" not in run("normalize in.pq out.pq").errors
    given, result = (
        pq.read_table(name, coerce_int96_timestamp_unit=unit)["valid_to"]
        for name in ("in.pq", "out.pq")
    )
    assert result.equals(given)
    assert pq.read_metadata("out.pq").schema.column(5).physical_type == "INT96"


def test_timestamps_that_no_unit_holds_are_warned_of(run):
    table = pa.table(POSES | {"far": FAR, "fine": stamps(1, unit="ns")})
    pq.write_table(table, "in.pq", use_deprecated_int96_timestamps=True)
    assert "microseconds" not in run("normalize in.pq copied.pq").errors
    assert "microseconds" in run("normalize in.pq out.pq --on-singular drop").errors


def test_a_clock_that_is_changed_after_it_was_cut_to_microseconds_is_warned_of(run):
    clock = pa.array(10**18 + 10**8 * np.arange(ROWS) + 7, pa.timestamp("ns"))
    table = pa.table(POSES | {"time": clock, "far": FAR}).drop(["time_s"])
    pq.write_table(table, "in.pq", use_deprecated_int96_timestamps=True)
    assert "microseconds" in run("align in.pq out.pq --time time --time-offset 0.5").errors


def test_decimals_stay_integers(run):
    table = pa.table(POSES | {"price": [Decimal("1.10")] * ROWS})
    pq.write_table(table, "in.pq", store_decimal_as_integer=True)
    run("normalize in.pq out.pq")
    assert pq.read_metadata("out.pq").schema.equals(pq.read_metadata("in.pq").schema)


def test_a_type_that_arrow_does_not_write_is_warned_of(run, folder):
    pq.write_table(pa.table(POSES | {"kind": ["a"] * ROWS}), "in.pq", store_schema=False)
    text, enum = b"kind\x25\x00\x4c\x1c", b"kind\x25\x08\x4c\x4c"
    (folder / "in.pq").write_bytes((folder / "in.pq").read_bytes().replace(text, enum))
    assert "warning" not in run("normalize in.pq copied.pq").errors
    assert pq.read_metadata("copied.pq").schema.equals(pq.read_metadata("in.pq").schema)
    encoded = run("normalize in.pq out.pq --on-singular drop")
    assert '"kind" cannot be written as Enum' in encoded.errors


def test_keys_of_the_footer_stay(run):
    table = pa.table(POSES, metadata={"lab": "north"})
    with pq.ParquetWriter("in.pq", table.schema) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"licence": "CC-BY"})
    run("log in.pq out.pq")
    assert pq.read_metadata("out.pq").metadata.items() >= {
        (b"licence", b"CC-BY"),
        (b"lab", b"north"),
    }


def test_sparks_copy_of_the_schema_stays_only_while_it_is_true(run):
    key = b"org.apache.spark.sql.parquet.row.metadata"
    pq.write_table(pa.table(POSES, metadata={key: "{}"}), "in.pq")
    run("normalize in.pq same.pq")
    run("repair in.pq marked.pq --mark")
    assert [key in pq.read_metadata(f"{name}.pq").metadata for name in ("same", "marked")] == [1, 0]


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize(
    ("old", "new"),
    [("Int64", "Float64"), ("int32", "float64"), ("int64[pyarrow]", "double[pyarrow]")],
)
def test_what_pandas_noted_follows_a_new_type(run, ending, old, new):
    columns = {"frame": np.arange(ROWS)} | {k: v for k, v in POSES.items() if k != "time_s"}
    noted = {"name": "frame", "field_name": "frame", "pandas_type": "int64", "numpy_type": old}
    frame = {"index_columns": [], "column_indexes": [], "columns": [noted | {"metadata": None}]}
    save, load = FORMATS[ending]
    save(pa.table(columns, metadata={"pandas": json.dumps(frame)}), f"in.{ending}")
    run(f"interpolate in.{ending} out.{ending} --steps 2")
    (found,) = load(f"out.{ending}").schema.pandas_metadata["columns"]
    assert (found["pandas_type"], found["numpy_type"]) == ("float64", new)


TEXTS = [f"label number {i} of a few" for i in range(ROWS)]
UNUSUAL = {
    "string_view": pa.array(TEXTS, pa.string_view()),
    "binary_view": pa.array(TEXTS, pa.binary_view()),
    "list_of_views": pa.array([[text] for text in TEXTS], pa.list_(pa.string_view())),
    "struct_of_views": pa.array([{"a": t} for t in TEXTS], pa.struct({"a": pa.string_view()})),
    "categories": pa.array(TEXTS)
    .dictionary_encode()
    .cast(pa.dictionary(pa.uint32(), pa.string_view())),
    "map": pa.array([[(t, 1)] for t in TEXTS], pa.map_(pa.string(), pa.int8())),
    "uuid": pa.array([bytes([i]) * 16 for i in range(ROWS)], pa.uuid()),
    "json": pa.array([f"[{i}]" for i in range(ROWS)], pa.json_()),
    "half": pa.array(np.ones(ROWS, "f2")),
    "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((ROWS, 5, 5))),
    "runs": pa.RunEndEncodedArray.from_arrays([2, ROWS], ["a", "b"]),
    "union": pa.UnionArray.from_sparse(pa.array([0] * ROWS, pa.int8()), [pa.array(TEXTS)]),
}
IN_PARQUET = ["string_view", "binary_view", "list_of_views", "map", "uuid", "json", "tensor"]


@pytest.mark.parametrize(
    ("ending", "name"), [("feather", name) for name in UNUSUAL] + [("pq", n) for n in IN_PARQUET]
)
def test_a_column_of_any_type_is_brought_along(run, ending, name):
    save, load = FORMATS[ending]
    if ending == "pq" and "view" in name and int(pa.__version__.split(".")[0]) < 21:
        pytest.skip("this pyarrow writes no views to Parquet")
    save(pa.table(POSES | {"other": UNUSUAL[name]}), f"in.{ending}")
    run(f"interpolate in.{ending} out.{ending} --rate 5")
    given, result = (load(f"{stem}.{ending}")["other"] for stem in ("in", "out"))
    assert (result.type, result.to_pylist()) == (given.type, given.to_pylist()[::2])


@pytest.mark.parametrize("target", ["out.pq", "out.csv", "out.npy", "out.npz"])
@pytest.mark.parametrize("name", UNUSUAL)
def test_another_format_takes_a_column_or_names_it(run, target, name):
    feather.write_feather(pa.table(POSES | {"other": UNUSUAL[name]}), "in.feather")
    result = run(f"normalize in.feather {target}", status=None)
    assert result.status == 0 or '"other"' in result.errors


def test_a_grid_in_each_row_stays_with_its_row(run, small_batches):
    grids = np.arange(600 * 6.0).reshape(600, 2, 3)
    lists = pa.FixedSizeListArray.from_arrays
    columns = dict(zip(["qx", "qy", "qz", "qw"], quaternions(600).T, strict=True))
    pq.write_table(pa.table(columns | {"grid": lists(lists(grids.ravel(), 3), 2)}), "in.pq")
    small_batches()
    run("interpolate in.pq out.pq --steps 2")
    assert pq.read_table("out.pq")["grid"].to_pylist()[::2] == grids.tolist()
