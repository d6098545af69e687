"""A folder's files are done side by side: with the same results, and with nothing left behind."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from rotortool.files.text.writer import TextWriter
from tests.support import POSE, ROOT, csv, motion, write

FILES = 12
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forks")


@pytest.fixture
def episodes(folder):
    os.mkdir("in")
    for number in range(FILES):
        poses = motion(np.arange(60 + number) / 50, number) * 1.001
        poses[20 + number], poses[40:, 3:] = np.nan, -poses[40:, 3:]
        write(f"in/{number:02}.csv", csv(f"time,{POSE}", np.arange(len(poses)) / 50, poses))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("steps", ["normalize {}", "repair {} --all then smooth --cutoff 5"])
def test_each_file_gets_what_it_gets_alone(run, episodes, steps):
    shared = run(steps.format("in out --threads 3"), report=True).report
    assert shared == run(steps.format("in serial --threads 1"), report=True).report
    run(steps.format("in/07.csv alone.csv"))
    assert contents("out") == contents("serial")
    assert contents("out")["07.csv"] == Path("alone.csv").read_bytes()
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("line", ["check in", "diff in old --tol 0", "repair in made/out --all"])
def test_reports_and_events_are_those_of_a_serial_run(run, episodes, line):
    shutil.copy(ROOT / "sample_data/cart.bag", "in")
    shutil.copytree("in", "old")
    os.mkdir("made")
    os.mkdir("told")
    line += " --events told/e.csv --report told/r.json --report told/r.html"
    serial, shared = (
        (run(f"{line} --threads {threads}", status=None), contents("told")) for threads in (1, 2)
    )
    assert serial[0].status in (0, 1)
    assert shared == serial


def test_jobs_and_results_that_are_larger_than_a_pipe_do_not_hang():
    # A `check` of thousands of named files has all their names in each job.
    script = (
        "from rotortool.jobs.workers import in_workers; jobs = [b'a' * 2**21] * 6;"
        "assert list(in_workers(bytes.upper, jobs, 2, print)) == [b'A' * 2**21] * 6"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, timeout=60)


@on_linux
def test_a_worker_that_dies_costs_its_file_alone(refusal, episodes, monkeypatch):
    def finish(writer):
        if writer.plan.name.endswith("05.csv"):
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(TextWriter, "finish", finish)
    errors = refusal("normalize in out --threads 2")
    assert "05.csv: the process that had it was killed by signal 9" in errors
    assert contents("out").keys() == contents("in").keys() - {"05.csv"}
    assert not multiprocessing.active_children()


HANGING = """
import os, time
from rotortool.cli import main
from rotortool.files.text.writer import TextWriter

def finish(writer):
    if writer.plan.name[-6:] >= "05.csv":
        os.makedirs(f"pids/{os.getpid()}", exist_ok=True)
        while not os.path.exists("go"):
            time.sleep(0.01)

TextWriter.finish = finish
main()
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@on_linux
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)],
)
def test_a_signal_leaves_no_part_file_and_no_process(episodes, send, number):
    os.mkdir("pids")
    with subprocess.Popen(
        [sys.executable, "-c", HANGING, "normalize", "in", "out", "--threads", "2"],
        start_new_session=True,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        wait_until(lambda: len(os.listdir("pids")) == 2)
        send(command.pid, number)
        status = command.wait()
        write("go", "")  # the workers of a command that was killed finish the files they have
        assert command.stderr.read() == b""
    assert status == (-number if number == signal.SIGKILL else 130)
    wait_until(lambda: not any(map(is_running, os.listdir("pids"))))
    assert contents("out").keys() < contents("in").keys()
