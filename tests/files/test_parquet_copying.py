"""Parquet's untouched chunks come back byte for byte, and three other programs read the result."""

import os
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import assert_close, motion, unit

ROWS, QUATERNION = 1000, ["qx", "qy", "qz", "qw"]


def take(**more):
    poses = motion(np.arange(ROWS) / 100) * [1, 1, 1, 1.01, 1.01, 1.01, 1.01]
    others = {
        "time": np.arange(ROWS) / 100,
        "task": [f"task {row // 300}" for row in range(ROWS)],
        "state": [[row, row / 2] if row % 7 else None for row in range(ROWS)],
        "image": [{"bytes": bytes([row % 251]) * 3000, "path": f"{row}"} for row in range(ROWS)],
        "price": [Decimal(row) / 100 for row in range(ROWS)],
    }
    return pa.table(others | dict(zip(["x", "y", "z", *QUATERNION], poses.T, strict=True)) | more)


FACTS = ["physical_type", "num_values", "statistics", "compression", "encodings"]
FACTS += ["has_dictionary_page", "total_compressed_size", "total_uncompressed_size"]


def chunks(path):
    """By row group and stored column: the bytes of its pages, and what the footer says of them."""
    data, metadata, found = Path(path).read_bytes(), pq.read_metadata(path), {}
    for index in range(metadata.num_row_groups):
        for chunk in map(metadata.row_group(index).column, range(metadata.num_columns)):
            start = chunk.dictionary_page_offset or chunk.data_page_offset
            said = {fact: getattr(chunk, fact) for fact in FACTS}
            found[index, chunk.path_in_schema] = data[start:][: chunk.total_compressed_size], said
    return found


def changed(source, target):
    """The row group and the name of each of the input's chunks that is not in the output."""
    old, new = chunks(source), chunks(target)
    return {key for key in old if old[key] != new.get(key)}


def read_by_all(path):
    """The file as Arrow reads it, after polars and DuckDB have read the same floats."""
    table, frame = pq.read_table(path), pl.read_parquet(path)
    rows = duckdb.sql(f"select * from read_parquet('{path}')").fetchall()
    for index, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):
            assert frame[field.name].to_list() == table[index].to_pylist()
            assert [row[index] for row in rows] == table[index].to_pylist()
    return table


def by_duckdb(table, path):
    duckdb.from_arrow(table).write_parquet(path)


WRITERS = {
    "pyarrow": lambda table, path: pq.write_table(table, path, row_group_size=300),
    "indexed": lambda table, path: pq.write_table(
        table, path, 400, write_page_index=True, data_page_size=500, data_page_version="2.0"
    ),
    "polars": lambda table, path: pl.from_arrow(table).write_parquet(path, row_group_size=300),
    "duckdb": by_duckdb,
}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("writer", WRITERS)
def test_normalize_encodes_only_the_quaternions(run, small_batches, writer, threads):
    small_batches()
    WRITERS[writer](take(), "in.pq")
    run(f"normalize in.pq out.pq --threads {threads}")
    old, new = pq.read_table("in.pq"), read_by_all("out.pq")
    assert {name for _, name in changed("in.pq", "out.pq")} == set(QUATERNION)
    assert new.drop(QUATERNION).equals(old.drop(QUATERNION))
    before, after = (np.column_stack(table.select(QUATERNION)) for table in (old, new))
    assert_close(after, unit(before), 1e-15)


@pytest.mark.parametrize(
    "command",
    ["repair --mark", "smooth", "convert --to matrix", "log", "velocity", "pow -t 2 then repair"],
)
def test_each_command_that_keeps_the_rows_gives_what_it_gives_in_feather(
    run, small_batches, command
):
    small_batches()
    pq.write_table(take(), "in.pq", row_group_size=300)
    name, _, flags = command.partition(" ")
    for target in ("out.pq", "out.feather"):
        run(f"{name} in.pq {target} {flags}")
    assert (
        read_by_all("out.pq").to_pydict() == pa.ipc.open_file("out.feather").read_all().to_pydict()
    )
    assert {name for _, name in changed("in.pq", "out.pq")} <= {"x", "y", "z", *QUATERNION}


@pytest.mark.parametrize("held", [0, 1 << 20])
def test_a_change_to_one_row_encodes_one_row_group(run, small_batches, monkeypatch, held):
    small_batches()
    monkeypatch.setattr("rotortool.files.parquet.copying._HELD_BYTES", held)
    poses = motion(np.arange(2000) / 100)
    poses[1400, 3:] *= 2
    names = ["x", "y", "z", *QUATERNION]
    pq.write_table(pa.table(dict(zip(names, poses.T, strict=True))), "in.pq", row_group_size=900)
    run("normalize in.pq out.pq")
    assert changed("in.pq", "out.pq") == {(1, name) for name in QUATERNION}
    poses[1400, 3:] /= 2
    assert_close(np.column_stack(read_by_all("out.pq")), poses, 1e-15)


def test_a_new_chunk_has_true_statistics_and_the_codec_and_encoding_of_the_old(run):
    codecs = {"qx": "gzip", "qy": "zstd", "qz": "none", "qw": "brotli"}
    table = take().select(QUATERNION)
    pq.write_table(
        table, "in.pq", compression=codecs, use_dictionary=False, use_byte_stream_split=["qy"]
    )
    run("normalize in.pq out.pq")
    old, new, result = chunks("in.pq"), chunks("out.pq"), read_by_all("out.pq")
    for (_, name), (_, said) in new.items():
        assert said["statistics"].max == max(result[name].to_pylist())
        assert all(said[key] == old[0, name][1][key] for key in ("compression", "encodings"))


def test_indexes_and_bloom_filters_still_lead_to_the_rows(run):
    by_duckdb(take(), "bloom.pq")
    WRITERS["indexed"](take(), "pages.pq")
    for name in ("bloom.pq", "pages.pq"):
        run(f"repair {name} {name} --mark")
    probe = "select bloom_filter_excludes from parquet_bloom_probe('bloom.pq', 'task', '{}')"
    assert [duckdb.sql(probe.format(t)).fetchall()[0][0] for t in ("task 2", "task 9")] == [
        False,
        True,
    ]
    group = pq.read_metadata("pages.pq").row_group(1)
    assert all(group.column(i).has_offset_index for i in range(group.num_columns))
    assert len(pl.scan_parquet("pages.pq").filter(pl.col("task") == "task 2").collect()) == 300


def test_a_row_group_stays_sorted_only_by_columns_that_have_not_changed(run):
    order = [pq.SortingColumn(2), pq.SortingColumn(3), pq.SortingColumn(0)]
    pq.write_table(
        take().select(["x", "qx", "time", "qy", "qz", "qw"]), "in.pq", sorting_columns=order
    )
    run("normalize in.pq out.pq")
    assert pq.read_metadata("out.pq").row_group(0).sorting_columns == (order[0],)


@pytest.mark.parametrize("flags", ["--on-singular drop", "--start 1s"])
def test_a_command_that_may_drop_rows_encodes_every_column(run, small_batches, flags):
    small_batches()
    pq.write_table(take(), "in.pq", row_group_size=300)
    run(f"repair in.pq out.pq {flags}")
    images = read_by_all("out.pq")["image"].to_pylist()
    assert images == take()["image"].to_pylist()[-len(images) :]


def test_the_labels_beside_an_image_are_read(run, small_batches):
    small_batches()
    image = [{"bytes": bytes(3000), "camera": "ab"[row // 500]} for row in range(ROWS)]
    pq.write_table(take(image=image), "in.pq")
    report = run("repair in.pq out.pq --group-by image.camera", report=True).report
    assert [track["name"] for track in report["tracks"]] == ["a", "b"]
    assert pq.read_table("out.pq")["image"].to_pylist() == image


def test_a_file_of_an_old_writer_whose_sizes_cannot_be_trusted_is_encoded_anew(run):
    pq.write_table(take(), "in.pq", row_group_size=300)
    name = pq.read_metadata("in.pq").created_by.encode()
    old = b"parquet-mr version 1.2.8".ljust(len(name))
    Path("in.pq").write_bytes(Path("in.pq").read_bytes().replace(name, old))
    run("normalize in.pq out.pq")
    assert read_by_all("out.pq").drop(QUATERNION).equals(pq.read_table("in.pq").drop(QUATERNION))
    assert pq.read_metadata("out.pq").created_by == name.decode()


def test_metadata_of_several_megabytes_stays(run):
    table, note = take(), b"x" * 5_000_000
    with pq.ParquetWriter("in.pq", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"note": note})
    run("normalize in.pq out.pq")
    assert pq.read_metadata("out.pq").metadata[b"note"] == note


def test_old_cells_return_to_their_own_columns_past_empty_row_groups(run, small_batches):
    small_batches()
    poses = motion(np.arange(ROWS) / 100)[:, 3:]
    given = poses.copy()
    given[900] *= 2
    table = pa.table(dict(zip(QUATERNION, given.T, strict=True))).select(["qz", "qw", "qy", "qx"])
    schema = pa.schema([field.with_nullable(False) for field in table.schema])
    with pq.ParquetWriter("in.pq", schema) as writer:
        for start, stop in [(0, 0), (0, 100), (100, 100), (100, ROWS), (ROWS, ROWS)]:
            writer.write_table(table.cast(schema)[start:stop])
    run("normalize in.pq in.pq")
    result = read_by_all("in.pq")
    assert result.schema == schema
    assert_close(np.column_stack(result.select(QUATERNION)), poses, 1e-15)


def test_the_result_goes_through_a_pipe(run):
    pq.write_table(take(), "in.pq", row_group_size=300)
    run("normalize in.pq out.pq")
    assert run("normalize - -", Path("in.pq").read_bytes()).data == Path("out.pq").read_bytes()
    assert sorted(os.listdir()) == ["in.pq", "out.pq"]


def test_new_pages_are_read_rightly_under_the_name_of_an_old_arrow(run):
    table = pa.table({name: np.random.default_rng(0).random(9) for name in QUATERNION})
    pq.write_table(table, "in.pq", data_page_version="1.0", store_schema=False)
    name = pq.read_metadata("in.pq").created_by.encode()
    old = b"parquet-cpp version 1.5.1".ljust(len(name))
    Path("in.pq").write_bytes(Path("in.pq").read_bytes().replace(name, old))
    run("normalize in.pq out.pq")
    assert_close(np.column_stack(read_by_all("out.pq")), np.full((9, 4), 0.5), 1e-15)
    assert list(pq.read_metadata("out.pq").metadata) == [b"rotortool"]


@pytest.mark.parametrize("target", ["out.pq", "out.csv"])
def test_a_footer_on_which_arrow_would_end_the_process_is_an_error(refusal, target):
    pq.write_table(take(), "in.pq", store_schema=False)
    optional, required = b"\x25\x02\x18\x04task", b"\x25\x00\x18\x04task"
    Path("in.pq").write_bytes(Path("in.pq").read_bytes().replace(optional, required))
    assert "in.pq: the Parquet file is cut off or damaged" in refusal(f"normalize in.pq {target}")


def test_a_footer_that_is_too_long_to_edit_is_left_to_arrow(run):
    table = take().replace_schema_metadata({"note": "x" * (9 << 20)})
    pq.write_table(table, "in.pq", row_group_size=300, compression="zstd")
    run("normalize in.pq out.pq")
    assert read_by_all("out.pq").drop(QUATERNION).equals(pq.read_table("in.pq").drop(QUATERNION))
    assert {said["compression"] for _, said in chunks("out.pq").values()} == {"ZSTD"}
