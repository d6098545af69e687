"""The folder of a partitioned dataset stays one."""

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

from tests.support import write


@pytest.fixture
def dataset(folder):
    table = pa.table({"day": [1, 1, 2], "s": [0.606, 0, 1.01], "e12": [0.808, 1.01, 0]})
    footers = []
    pq.write_to_dataset(table, "d", partition_cols=["day"], metadata_collector=footers)
    pq.write_metadata(table.schema.remove(0), "d/_metadata", footers)
    pq.write_metadata(table.schema.remove(0), "d/_common_metadata")
    return folder / "d"


def test_the_summary_is_renewed(run, dataset):
    assert "warning" not in run("normalize d d").errors
    found = ds.parquet_dataset("d/_metadata").to_table(filter=ds.field("s") < 0.7)
    assert found.to_pydict() == {"s": pytest.approx([0.6, 0]), "e12": pytest.approx([0.8, 1])}
    run("log d d")
    assert pq.read_schema("d/_common_metadata").names == pq.read_schema("d/_metadata").names
    assert pq.read_schema("d/_metadata").names == ["e12"]


def test_a_summary_that_cannot_be_renewed_is_warned_of(run, dataset):
    next(dataset.glob("day=2/*")).unlink()
    assert "_metadata: still describes the old files" in run("normalize d d").errors


def test_a_log_is_no_data_and_is_warned_of_where_it_has_become_stale(run, dataset):
    (dataset / "_delta_log").mkdir()
    pq.write_table(pa.table({"add": ["a"]}), "d/_delta_log/10.checkpoint.parquet")
    write("d/_notes.csv", "a,b\n1,2\n")
    first = next(dataset.glob("day=1/*"))
    first.with_name(f".{first.name}.crc").touch()
    assert "warning" not in run("normalize d elsewhere").errors
    warnings = run("normalize d d").errors
    assert "_delta_log: still has" in warnings
    assert "checksums" in warnings


def test_a_partition_may_start_with_an_underscore(run, dataset):
    (dataset / "day=2").rename(dataset / "_day=2")
    assert run("normalize d elsewhere", report=True).report["rows"] == 3
