"""Batches of a Parquet file stay small, and add up to the file, whatever its shape."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotortool.files import base
from rotortool.files.parquet import row_groups
from rotortool.files.parquet.chunk_facts import Chunks
from rotortool.files.parquet.row_groups import RowGroups

IMAGE = 1000


@pytest.fixture(autouse=True)
def scaled_down(monkeypatch):
    """Images and limits are a hundredth of their real size."""
    monkeypatch.setattr(base, "BATCH_BYTES", base.BATCH_BYTES // 100)
    for name in ("_HARMLESS_BYTES", "_PAGE_BYTES", "_OPEN_BYTES"):
        monkeypatch.setattr(row_groups, name, getattr(row_groups, name) // 100)


def groups_of(raw, **options):
    file = pq.ParquetFile(raw)
    return RowGroups(file, raw, Chunks(raw, file.metadata), **options)


def batches_of(table, **options):
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **options)
    raw = pa.BufferReader(sink.getvalue())
    batches = list(groups_of(raw).batches())
    assert pa.Table.from_batches(batches).to_pydict() == table.to_pydict()
    assert {batch.schema for batch in batches} == {pq.read_schema(raw)}
    return batches


def images(sizes):
    random = np.random.default_rng(0)
    return [random.bytes(size) if size else None for size in sizes]


IMAGES = {
    "in_each_row": images([IMAGE] * 2000),
    "late": images([0] * 20_000 + [IMAGE] * 2000),
    "repeated": images([IMAGE]) * 3000,
    "repeated_late": [b""] * 5000 + images([IMAGE] * 3) * 1000,
    "varying": images(([10] * 2000 + [IMAGE] * 1000) * 2),
    "in_a_struct": [{"bytes": image, "path": "a"} for image in images([IMAGE] * 2000)],
    "as_numbers": [[0.0] * (IMAGE // 8)] * 2000,
}


@pytest.mark.parametrize("name", IMAGES)
def test_large_cells_make_short_batches(name):
    table = pa.table({"x": np.arange(len(IMAGES[name])), "image": IMAGES[name]})
    assert max(batch.nbytes for batch in batches_of(table, compression="zstd")) < 300 * IMAGE


def test_a_few_short_labels_do_not_shorten_the_batches():
    assert len(batches_of(pa.table({"body": ["hand", "foot"] * 1000}))) == 1


@pytest.mark.parametrize("folder", [None, "/no/such/folder"], ids=["on_disk", "in_memory"])
def test_a_wide_row_group_is_read_in_bands(monkeypatch, folder):
    monkeypatch.setattr("tempfile.tempdir", folder)
    rows, random = 4000, np.random.default_rng(0)
    columns = {f"c{i}": random.random(rows) for i in range(60)}
    columns["c0.a"] = pa.array(["a", "b"] * (rows // 2)).dictionary_encode()
    columns["c15"] = [{"a": i, "b": [i, None], "c": {"d": "e"}} for i in range(rows)]
    columns["c30"] = pa.array([[("key", 1)]] * rows, pa.map_(pa.string(), pa.int8()))
    assert len(batches_of(pa.table(columns), row_group_size=rows * 9 // 10)) > 2


def test_the_images_of_several_cameras_are_read_one_column_at_a_time(monkeypatch):
    asked = []

    class Watched(pq.ParquetReader):
        def iter_batches(self, rows, groups, columns, **options):
            asked.append(columns)
            return super().iter_batches(rows, groups, columns, **options)

    monkeypatch.setattr("pyarrow.parquet.core.ParquetReader", Watched)
    large = images([2 * IMAGE] * 500)
    batches_of(pa.table({"x": range(500), "left": large, "right": large[::-1], "y": range(500)}))
    assert asked == [[0, 1], [2], [3]]


def test_images_need_not_be_read():
    large = images([2 * IMAGE] * 50)
    others = {"id": [b"a"] * 50, "both": [{"image": image, "qw": 1.0} for image in large]}
    images_alone = {"image": large, "files": [[{"bytes": image, "path": "a"}] for image in large]}
    pq.write_table(table := pa.table(images_alone | others), sink := pa.BufferOutputStream())
    raw = pa.BufferReader(sink.getvalue())
    skipped = groups_of(raw).large_leaves(range(4), only_binary=True)
    found = pa.Table.from_batches(groups_of(raw, skipped=skipped).batches())
    assert found.schema == table.schema
    others["both"] = [{"image": None, "qw": 1.0}] * 50
    assert found.to_pydict() == dict.fromkeys(images_alone, [None] * 50) | others
