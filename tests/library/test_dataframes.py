"""rotortool.process on pandas, polars and any Arrow stream."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from rotortool import RotortoolError, process
from tests.support import ROOT

pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
TIMES = np.arange(6) / 10
STAMPS = pd.date_range("2024-03-31 01:59", periods=6, freq="100ms", tz="Europe/Berlin")
INDEXES = {
    "plain": pd.RangeIndex(6),
    "sliced": pd.RangeIndex(100, 112, 2),
    "named_range": pd.RangeIndex(6, name="frame"),
    "seconds": pd.Index(TIMES, name="time"),
    "stamps": STAMPS,
    "durations": pd.to_timedelta(TIMES, "s"),
    "labels": pd.Index(list("fedcba")),
    "levels": pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]], names=["take", None]),
}


def turning(times=TIMES, length=1.0):
    """A turn about z at 2 radians a second, while z follows the time."""
    zero = 0 * times
    parts = {"qw": length * np.cos(times), "qx": zero, "qy": zero, "qz": length * np.sin(times)}
    return {**parts, "x": zero, "y": zero, "z": times}


def with_others(length):
    others = {
        "label": pd.Categorical(list("aabbcc")),
        "count": pd.array([1, None, 3, 4, 5, 6], "Int64"),
        "note": ["x", None, "y", "", "z", "z"],
    }
    return pd.DataFrame(turning(length=length) | others)


@pytest.mark.parametrize("index", INDEXES)
def test_a_pandas_frame_comes_back_with_its_index_and_types(index):
    given, right = (with_others(length).set_axis(INDEXES[index]) for length in (2, 1))
    given.attrs["lab"] = "north"
    result, report = process(given, "normalize")
    pd.testing.assert_frame_equal(result, right, check_index_type=True)
    assert (result.attrs, report["tracks"][0]["changed"]) == ({"lab": "north"}, 6)
    assert given["qw"].iloc[0] == 2
    assert process(given, "check")[0] is given
    assert process(given, "log", only_tracks=True)[0].index.equals(given.index)


@pytest.mark.parametrize("index", INDEXES)
def test_rows_that_are_dropped_take_their_labels_along(index):
    given = pd.DataFrame(turning(), INDEXES[index])
    given.iloc[2, 0] = np.inf
    result, _ = process(given, "normalize", on_singular="drop")
    pd.testing.assert_frame_equal(result, given.iloc[[0, 1, 3, 4, 5]], check_index_type=False)


@pytest.mark.parametrize("index", ["seconds", "stamps", "durations"])
def test_an_index_of_times_is_the_clock(index):
    given = pd.DataFrame(turning(), INDEXES[index])
    result, _ = process(given, "interpolate", rate=20)
    assert_allclose(result, pd.DataFrame(turning(np.arange(11) / 20)), atol=1e-15)
    assert (result.index.dtype, result.index.name) == (given.index.dtype, given.index.name)
    assert result.index.is_unique
    assert result.index[::2].equals(given.index)


def test_new_rows_are_numbered_anew_and_a_clock_may_change_its_type():
    given = pd.DataFrame({"frame": pd.array(range(6), "Int64"), **turning()})
    result, _ = process(given, "interpolate", steps=2)
    assert result.index.equals(pd.RangeIndex(11))
    assert result["frame"].tolist() == (np.arange(11) / 2).tolist()


def test_columns_that_are_only_numbered():
    given = pd.DataFrame(np.eye(4) * 2)
    result, _ = process(given, "normalize", columns="qw,qx,qy,qz")
    pd.testing.assert_frame_equal(result, given / 2)


def test_a_polars_frame_comes_back_with_its_types():
    others = {
        "side": pl.Series(list("llrrlr"), dtype=pl.Enum(["r", "l"])),
        "kind": pl.Series(list("aabbcc"), dtype=pl.Categorical),
        "note": ["x", None, "y", "", "z", "z"],
        "forces": pl.Series([[1.0, 2.0]] * 6, dtype=pl.Array(pl.Float32, 2)),
    }
    given = pl.DataFrame({"time": TIMES, **turning(length=2), **others})
    result, _ = process(given, "normalize")
    assert result.schema == given.schema
    assert result.select(list(others)).equals(given.select(list(others)))
    assert_allclose(result["qw"], np.cos(TIMES))
    assert process(given, "interpolate", steps=2)[0].schema == given.schema


class Stream:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def test_any_arrow_stream_gives_a_pyarrow_table():
    given = pa.table(turning(length=2))
    for stream in (Stream(given), given.to_reader(2)):
        assert process(stream, "normalize")[0] == process(given, "normalize")[0]
    assert process(given.to_reader(2), "check")[0] == given


@pytest.mark.parametrize(
    "kind", [pa.table, pl.DataFrame, pd.DataFrame, lambda x: pd.DataFrame(x).set_index("time")]
)
def test_at_may_be_a_table(kind):
    at = np.array([0.05, 0.32])
    result, _ = process(
        pa.table({"time": TIMES, **turning()}), "interpolate", at=kind({"time": at})
    )
    assert_allclose(result["qz"], np.sin(at))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (turning(), {}, "must be a pandas or polars frame.* not dict"),
        (pl.DataFrame(turning()).lazy(), {}, r"collect\(\)"),
        (pl.Series(TIMES), {}, "cannot be read as a table"),
        (pa.table(turning()), {"at": [0.1]}, "at, if it is not a path, must be"),
    ],
)
def test_what_is_no_table_is_refused(table, options, message):
    with pytest.raises(RotortoolError, match=message):
        process(table, "interpolate" if options else "normalize", **options)


def test_neither_library_is_imported_for_another_table():
    code = (
        "import sys, rotortool, pyarrow.parquet as pq; "
        "rotortool.process(pq.ParquetFile('sample_data/motors.parquet').read(), 'normalize'); "
        "sys.exit(bool({'pandas', 'polars', 'scipy'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False, cwd=ROOT).returncode == 0


@pytest.mark.parametrize("kind", [pa.table, pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize("command", ["align", "anchor"])
def test_ref_may_be_a_table(command, kind):
    given = pd.DataFrame(turning(), INDEXES["seconds"])
    moved = {"time": TIMES, **turning(), "x": 0 * TIMES + 5}
    result, _ = process(given, command, ref=kind(moved))
    assert_allclose(result, given.assign(x=5), atol=1e-12)
    assert result.index.equals(given.index)


ODD_COLUMNS = {
    "bins": pd.cut(np.arange(6), 2),
    "dicts": [{"a": 1}, {"b": "x"}, None] * 2,
    "huge": pd.Series([2**70 + 1, 1, 2] * 2, dtype=object),
    "large": pd.Series([2**60 + 1, None, 2] * 2, dtype=object),
    "mixed": [1, "a"] * 3,
}


@pytest.mark.parametrize("name", ODD_COLUMNS)
def test_a_column_that_arrow_would_spoil_comes_back_as_it_was(name):
    given = pd.DataFrame({**turning(), name: ODD_COLUMNS[name]})
    pd.testing.assert_series_equal(process(given, "normalize")[0][name], given[name])
    given.loc[1, ["qw", "qz"]] = 0.0, np.inf
    kept = process(given, "normalize", on_singular="drop")[0]
    pd.testing.assert_series_equal(kept[name], given[name].drop(1), check_index_type=False)
