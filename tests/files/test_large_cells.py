"""Large cells wait on disk, and come back with their own rows."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotortool.files.parquet.writer import ParquetWriter
from tests.support import quaternions

IMAGES = [None] * 600 + [str(row).encode() * 1000 for row in range(600)]


@pytest.fixture
def written(monkeypatch, folder):
    """The bytes of each batch that is written, from a take whose images start late."""
    sizes, write = [], ParquetWriter.write
    monkeypatch.setattr("rotortool.files.base.BATCH_BYTES", 100_000)
    monkeypatch.setattr("rotortool.files.parquet.row_groups._HARMLESS_BYTES", 100_000)
    monkeypatch.setattr("rotortool.files.parquet.row_groups._WARY_ROWS", 20)
    monkeypatch.setattr("rotortool.files.spill.MEMORY_BYTES", 100_000)
    monkeypatch.setattr("rotortool.files.spill.FILE_BYTES", 300_000)
    monkeypatch.setattr(ParquetWriter, "write", lambda *a: (sizes.append(a[1].nbytes), write(*a)))
    rows = np.arange(len(IMAGES))
    columns = dict(zip(["qx", "qy", "qz", "qw"], quaternions(len(rows)).T, strict=True))
    others = {"time_s": rows // 2 / 10, "body": rows % 2, "row": rows, "image": IMAGES}
    pq.write_table(pa.table(columns | others), "in.pq")
    return sizes


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("repair --on-singular drop", 1200),
        ("interpolate --steps 3", 3596),
        ("interpolate --rate 0.5", 60),
    ],
)
def test_each_row_keeps_its_image_in_batches_that_stay_small(run, written, command, rows):
    run(f"{command} in.pq out.pq --group-by body")
    result = pq.read_table("out.pq").to_pydict()
    assert len(result["row"]) == rows
    assert result["image"] == [IMAGES[row] for row in result["row"]]
    assert max(written) < 200_000


@pytest.mark.parametrize(
    "command", ["check in.pq --group-by body", "diff in.pq in.pq", "repair in.pq copied.pq"]
)
def test_a_command_that_writes_no_rows_or_keeps_them_all_decodes_no_image(
    run, written, folder, command
):
    pq.write_table(pq.read_table("in.pq"), "in.pq", compression="none", write_page_checksum=True)
    data = (folder / "in.pq").read_bytes()
    (folder / "in.pq").write_bytes(data.replace(IMAGES[-1], bytes(len(IMAGES[-1]))))
    assert run(command, status=None, report=True).report["rows"] == len(IMAGES)
    assert "damaged" in run("normalize in.pq out.feather", status=2).errors
