"""Folders of files, on this machine and on a Dask cluster."""

import os
import signal
import sys
import threading
import time

import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster

from tests.support import POSE, csv, poses, write

DRIFTED, MENDED = "s,e12\n2,0\n", "s,e12\n1,0\n"


@pytest.fixture
def takes(folder):
    (folder / "in/day/.cache").mkdir(parents=True)
    for name in ("a.csv", "day/b.txt", "day/.cache/c.csv"):
        write(f"in/{name}", DRIFTED + "2,0\n" * 3)
    write("in/notes.txt", "Recorded on day 3.\n")
    write("in/photo.jpg", b"\xff\xd8")
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_each_data_file_goes_to_the_same_place_with_one_merged_report(run, takes):
    result = run("normalize in out", report=True)
    expected = (MENDED + "1,0\n" * 3).encode()
    assert contents(takes / "out") == {"a.csv": expected, "day/b.txt": expected}
    assert (result.report["rows"], result.track["changed"]) == (8, 8)
    assert [file["rows"] for file in result.report["files"]] == [4, 4]


def test_check_takes_folders_and_a_folder_can_be_mended_in_place(run, takes):
    run("check in", status=1)
    run("normalize in in")
    run("check in")


def test_an_output_folder_inside_the_input_is_not_read(run, takes):
    run("normalize in in/out")
    assert run("normalize in in/out", report=True).report["rows"] == 8


def test_a_new_format_gives_new_extensions_unless_they_clash(run, refusal, takes):
    run("normalize in out --out-format parquet")
    assert pq.read_table("out/day/b.parquet")["s"].to_pylist() == [1] * 4
    write("in/a.tsv", DRIFTED)
    assert "needs too" in refusal("normalize in out --out-format parquet")


def test_a_bad_file_does_not_stop_the_others(refusal, takes):
    write("in/a.csv", DRIFTED + "1,0\noops,0\n")
    assert "a.csv, line 4" in refusal("normalize in out")
    assert contents(takes / "out").keys() == {"day/b.txt"}


def test_a_folder_needs_a_folder(refusal, takes):
    assert "OUT must be a folder" in refusal("normalize in")


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="no SIGKILL")
def test_a_cluster_that_loses_a_worker_gives_the_same_files_and_report(run, folder):
    (folder / "in").mkdir()
    for seed in range(6):
        header, rows = csv(POSE, poses(500, seed, drift=1e-3)).split("\n", 1)
        write(f"in/{seed}.csv", f"{header}\n{rows * 100}")
    expected = run("normalize in here", report=True).report
    killed = []

    def kill_a_worker(pid):
        deadline = time.monotonic() + 60
        while len(list(folder.glob("there/.*.part"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.002)
        killed.append(list(folder.glob("there/.*.part")))
        os.kill(pid, signal.SIGKILL)

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        killer = threading.Thread(target=kill_a_worker, args=[cluster.workers[0].pid])
        killer.start()
        result = run(f"normalize in there --scheduler {cluster.scheduler_address}", report=True)
        killer.join()
    assert killed[0], "the worker was killed while files were being written"
    assert contents(folder / "there") == contents(folder / "here")
    assert result.report == expected


@pytest.fixture
def no_workers():
    options = {"processes": False, "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=0, host="127.0.0.1", **options) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_with_no_worker_is_not_waited_for(refusal, takes, no_workers, monkeypatch):
    monkeypatch.setattr("rotortool.jobs.cluster._WORKER_SECONDS", 0.3)
    assert "has had no worker" in refusal(f"normalize in out --scheduler {no_workers}")


def test_a_scheduler_that_lacks_rotortool_is_reported(refusal, takes, no_workers, monkeypatch):
    monkeypatch.setattr("rotortool.jobs.cluster._PROBE", "rotortool_is_not_here")
    assert "cannot import rotortool" in refusal(f"normalize in out --scheduler {no_workers}")


def test_a_container_whose_extra_is_missing_is_passed_over_with_a_warning(run, folder, monkeypatch):
    (folder / "logs").mkdir()
    (folder / "logs/a.csv").write_text("qw,qx,qy,qz\n1,0,0,0\n")
    (folder / "logs/b.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install h5py" in run("check logs").errors
    (folder / "logs/a.csv").unlink()
    assert "pip install h5py" in run("check logs", status=2).errors


def test_a_gate_says_how_to_pass_over_a_table_with_no_poses(run, refusal, folder):
    os.mkdir("data")
    write("data/take.csv", csv(POSE, poses(9)))
    write("data/subjects.csv", "name,age\nx,30\n")
    assert "add --exclude subjects.csv" in refusal("check data")
    run("check data --exclude subjects.csv")
