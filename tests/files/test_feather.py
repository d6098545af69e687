"""Feather keeps its form, schema, metadata and compression."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest

from rotortool.files import sizing
from tests.support import assert_close, quaternions, unit, write

DRIFTED = quaternions(600, drift=1e-3)
NAMES = ["qx", "qy", "qz", "qw"]
TABLE = pa.table(
    {
        "time": pa.array(range(600), pa.timestamp("ms", "Europe/Oslo")),
        **dict(zip(NAMES, DRIFTED.T, strict=True)),
        "kind": pa.array(["a", "b", None] * 200).dictionary_encode(),
        "note": pa.array(["a note that is too long to be inline", None] * 300, pa.string_view()),
        "tags": [[1], [], None] * 200,
        "padding": [b"\0" * 200] * 600,
    },
    metadata={"lab": "north"},
)
FORMS = {
    "file": (pa.ipc.new_file, pa.ipc.open_file),
    "stream": (pa.ipc.new_stream, pa.ipc.open_stream),
}


def saved(table=TABLE, form="file", codec=None, rows=None):
    options = pa.ipc.IpcWriteOptions(compression=codec)
    with FORMS[form][0](sink := io.BytesIO(), table.schema, options=options) as writer:
        writer.write_table(table, rows)
    return sink.getvalue()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("codec", [None, "lz4", "zstd"])
@pytest.mark.parametrize("rows", [7, 600])
def test_the_same_file_comes_back_through_a_pipe(run, small_batches, form, codec, rows):
    small_batches()
    data = run("normalize -", saved(TABLE, form, codec, rows)).data
    result = FORMS[form][1](data).read_all()
    assert result.schema == TABLE.schema
    assert result.schema.metadata[b"lab"] == b"north"
    assert result.drop_columns(NAMES).to_pydict() == TABLE.drop_columns(NAMES).to_pydict()
    assert_close(np.array(result.select(NAMES).columns).T, unit(DRIFTED), 4e-16)
    frames = {"lz4": b"\x04\x22\x4d\x18", "zstd": b"\x28\xb5\x2f\xfd"}
    assert {name for name, magic in frames.items() if magic in data} == {codec} - {None}


@pytest.mark.parametrize(
    ("given", "names", "expected"),
    [
        ("file", "in.feather out.arrows", "stream"),
        ("stream", "in.arrows out.feather", "file"),
        ("stream", "in.arrow out.arrow", "stream"),
        ("stream", "in.feather in.feather", "stream"),
        ("file", "in.feather out.arrow", "file"),
    ],
)
def test_the_form_is_that_of_the_name_or_else_of_the_input(run, folder, given, names, expected):
    source, target = names.split()
    write(source, saved(form=given))
    run(f"repair {names}")
    assert (folder / target).read_bytes().startswith(b"ARROW1") == (expected == "file")


def test_text_becomes_a_stream_in_a_pipe_and_reads_again_with_no_flag(run):
    data = run("normalize - --columns qw,qx,qy,qz --out-format feather", "0,2,0,0\n").data
    assert pa.ipc.open_stream(data).read_all().to_pylist()[0]["qx"] == 1
    assert run("convert - --to rotvec --out-format csv", data).text.split()[1].startswith("3.14")


def test_dictionaries_that_differ_between_row_groups_become_one(run, small_batches):
    parts = [TABLE.select(NAMES).slice(300 * i, 300) for i in range(2)]
    kinds = [["a", "b", None] * 100, ["c", "a", "b"] * 100]
    parts = [
        p.append_column("k", pa.array(k).dictionary_encode())
        for p, k in zip(parts, kinds, strict=True)
    ]
    pq.write_table(pa.concat_tables(parts), "in.pq", row_group_size=300)
    small_batches()
    run("normalize in.pq out.feather")
    assert feather.read_table("out.feather")["k"].to_pylist() == kinds[0] + kinds[1]


@pytest.mark.parametrize("form", FORMS)
def test_no_rows_and_new_rows(run, form):
    empty = FORMS[form][1](run("normalize -", saved(TABLE.slice(0, 0), form)).data).read_all()
    assert (empty.schema, len(empty)) == (TABLE.schema, 0)
    result = FORMS[form][1](run("interpolate - --rate 500", saved(form=form)).data).read_all()
    assert (result.schema, len(result)) == (TABLE.schema, 300)


def test_a_large_stored_batch_is_cut_up_wherever_its_large_cells_are(monkeypatch):
    monkeypatch.setattr("rotortool.files.base.BATCH_BYTES", 10_000)
    batch = pa.record_batch({"image": [b""] * 5000 + [b"x" * 1000] * 100})
    pieces = list(sizing.gathered(sizing.cut(batch)))
    assert pa.concat_batches(pieces).equals(batch)
    assert max(piece.get_total_buffer_size() for piece in pieces) < 30_000


@pytest.mark.parametrize("codec", [None, "zstd"])
def test_large_stored_batches_are_read_a_few_columns_at_a_time(
    run, monkeypatch, small_batches, codec
):
    given = saved(codec=codec, rows=400)
    expected = pa.ipc.open_file(run("normalize -", given).data).read_all()
    monkeypatch.setattr("rotortool.files.feather._HELD_BYTES", len(given) // 3)
    small_batches()
    assert pa.ipc.open_file(run("normalize -", given).data).read_all().equals(expected)


def test_views_of_text_are_not_written_again_with_each_batch(run, small_batches):
    notes = pa.array([f"{row:200}" for row in range(3000)], pa.string_view())
    given = saved(
        pa.concat_tables([TABLE.select(NAMES)] * 5).combine_chunks().append_column("note", notes)
    )
    small_batches()
    assert len(run("repair -", given).data) < 1.1 * len(given)


def with_wild_offset():
    data = saved(TABLE.select(NAMES).slice(0, 2).append_column("s", [["x" * 77, "y"]]))
    return data.replace(np.int32([0, 77, 78]).tobytes(), np.int32([0, 10**9, 78]).tobytes())


@pytest.mark.parametrize(
    "data",
    [
        saved()[:-20],
        saved()[:8],
        saved(form="stream")[:-1000],
        saved(form="stream")[:30],
        saved(form="stream") * 2,
        b"\xff\xff\xff\xff\xff\xff\xff\x7f" + bytes(100),
        with_wild_offset(),
    ],
    ids=["no_footer", "magic", "cut_stream", "cut_schema", "two_streams", "huge", "wild_offset"],
)
def test_a_damaged_file_is_refused(refusal, folder, data):
    write("in.feather", data)
    assert "in.feather: the Feather file is cut off" in refusal("normalize in.feather out.feather")
    assert not (folder / "out.feather").exists()


def test_a_stream_that_stops_between_two_batches_is_warned_of(run):
    assert "may be cut off" in run("normalize -", saved(form="stream")[:-8]).errors
    assert "cut off" not in run("normalize -", saved(form="stream")).errors


def test_argoverse_needs_no_flag(run, real_logs):
    path = real_logs / "feather/av2_annotations.feather"
    tracks = run(f"repair {path} out.feather", report=True).report["tracks"]
    assert (len(tracks), sum(track["flips"] for track in tracks)) == (74, 47)
    assert feather.read_table("out.feather").schema == feather.read_table(path).schema
    run("check out.feather")
    run(f"interpolate {path} out.feather --rate 20")
    assert len(feather.read_table("out.feather")) > 12_000
