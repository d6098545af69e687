"""Rows that wait on disk give the same results, and a full disk loses nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from rotortool.files import spill
from tests.takes.logs import COMMANDS, damaged, interleaved, table_of

TABLE = table_of(damaged(1500))
WRITERS = {"csv": pyarrow.csv.write_csv, "parquet": pq.write_table}
WITH_LITTLE_ROOM = """
import resource
from rotortool.cli import main
from rotortool.files import spill
spill.MEMORY_BYTES = 0
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
main()
"""


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("flags", ["", "--group-by body"])
def test_the_disk_changes_no_bit(run, small_batches, monkeypatch, command, kind, flags):
    small_batches(20_000)
    WRITERS[kind](interleaved([TABLE, table_of(damaged(700, 1))]) if flags else TABLE, f"in.{kind}")
    line = f"{command} in.{kind} --out-format {kind} {flags}"
    expected, files, make = run(line).data, [], spill.temporary_file
    monkeypatch.setattr(spill, "MEMORY_BYTES", 0)
    monkeypatch.setattr(spill, "FILE_BYTES", 30_000)
    monkeypatch.setattr(spill, "temporary_file", lambda: files.append(1) or make())
    assert run(line).data == expected
    assert len(files) > 2


@pytest.mark.parametrize(
    ("command", "kind", "output"),
    [("repair", "csv", "in"), ("smooth", "parquet", "in"), (COMMANDS[2], "csv", "out")],
)
def test_a_full_temporary_disk_is_an_error_that_loses_nothing(folder, command, kind, output):
    pytest.importorskip("resource")
    (temporary := folder / "scratch").mkdir()
    WRITERS[kind](TABLE, name := f"in.{kind}")
    before = Path(name).read_bytes()
    words = [sys.executable, "-c", WITH_LITTLE_ROOM, *command.split(), name, f"{output}.{kind}"]
    environment = os.environ | {"TMPDIR": str(temporary)}
    result = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert result.returncode == 2
    assert f"the temporary folder {temporary} cannot hold" in result.stderr
    assert "Traceback" not in result.stderr
    assert Path(name).read_bytes() == before
    assert sorted(path.name for path in folder.rglob("*")) == [name, "scratch"]
