"""Columns that only pass through, but that one format or another has trouble with."""

import json

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest


def beside(column):
    return pa.table({**{f"q{c}": [1.001 * (c == "w")] * len(column) for c in "wxyz"}, "c": column})


@pytest.mark.parametrize("name", ["o.feather", "o.arrows"])
@pytest.mark.parametrize("first", ["rest", None])
def test_polars_reads_categories_that_grow_from_batch_to_batch(run, small_batches, first, name):
    labels = [label for label in (first, "walk", "run", first) for _ in range(500)]
    frame = pl.from_arrow(beside(labels)).with_columns(pl.col("c").cast(pl.Categorical))
    frame.write_parquet("in.parquet", row_group_size=500)
    run(f"normalize in.parquet {name}")
    read = pl.read_ipc if name == "o.feather" else pl.read_ipc_stream
    assert read(name)["c"].to_list() == labels


@pytest.mark.parametrize("nested", [False, True])
def test_a_null_within_a_dictionary_goes_to_parquet(run, nested):
    column = pa.DictionaryArray.from_arrays(pa.array([0, 1, 2, 0], pa.int32()), ["a", None, "b"])
    column = pa.StructArray.from_arrays([column], ["label"]) if nested else column
    feather.write_feather(beside(column), "in.feather")
    run("normalize in.feather o.parquet")
    assert pq.read_table("o.parquet")["c"].to_pylist() == column.to_pylist()


def test_a_time_beyond_pythons_years_goes_to_text(run):
    stamps = pa.array(np.array(["12000-01-02", "2024-01-02"], "datetime64[ms]"))
    pq.write_table(beside(pa.StructArray.from_arrays([stamps], ["until"])), "in.parquet")
    run("normalize in.parquet o.csv")
    days = [json.loads(cell)["until"].split()[0] for cell in pl.read_csv("o.csv")["c"]]
    assert days == ["12000-01-02", "2024-01-02"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("placeholder", [-np.inf, np.inf])
def test_a_matrix_that_is_filled_gets_its_last_row(run, placeholder):
    matrices = np.tile(np.eye(4), (30, 1, 1))
    matrices[:, 0, 3] = np.arange(30) / 100
    given = matrices.copy()
    given[10:13] = placeholder
    np.save("in.npy", given)
    run("repair in.npy o.npy --on-singular nan")
    np.testing.assert_allclose(np.load("o.npy"), matrices, atol=1e-12)
