"""Nothing is lost, whatever happens to the installed command."""

import errno
import os
import shlex
import signal
import stat
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support import POSE, csv, poses, write

pty = pytest.importorskip("pty", reason="these need POSIX signals, limits and terminals")
resource = pytest.importorskip("resource")

ROTORTOOL = str(Path(sysconfig.get_path("scripts"), "rotortool"))
SMALL, MENDED = "s,e12\n2,0\n", "s,e12\n1,0\n"
CAUGHT = (signal.SIGINT, signal.SIGQUIT)


def call(line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120} | options
    return subprocess.run([ROTORTOOL, *line.split()], check=False, **options)


@pytest.fixture
def long_take(folder):
    """A file that takes long enough to be interrupted."""
    header, rows = csv(POSE, poses(1000, drift=1e-3)).split("\n", 1)
    write("take.csv", f"{header}\n{rows * 400}")
    return (folder / "take.csv").read_bytes()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGQUIT", "SIGKILL"])
def test_a_signal_during_an_in_place_run_leaves_the_original_whole(folder, long_take, name):
    command = [ROTORTOOL, "normalize", "take.csv", "take.csv", "--threads", "2"]
    default = lambda: [signal.signal(n, signal.SIG_DFL) for n in CAUGHT]  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=default) as process:
        while not any(part.stat().st_size for part in folder.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(getattr(signal, name))
        errors = process.communicate()[1]
    assert (folder / "take.csv").read_bytes() == long_take
    if name != "SIGKILL":
        assert (process.returncode, errors, os.listdir()) == (130, b"", ["take.csv"])


@pytest.mark.parametrize("name", ["csv", "parquet", "npy"])
def test_a_failed_write_leaves_the_original_whole(run, folder, name):
    run(f"convert - take --out-format {name}", csv(POSE, poses(5000, drift=1e-3)))
    original = (folder / "take").read_bytes()
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))  # noqa: E731
    result = call("normalize take take", preexec_fn=limit)
    assert result.stderr == b"error: take: cannot be written: File too large\n"
    assert (result.returncode, os.listdir()) == (2, ["take"])
    assert (folder / "take").read_bytes() == original


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
@pytest.mark.parametrize("target", ["/dev/full", "-", "- --out-format parquet"])
def test_a_full_disk_is_an_error(folder, target):
    with open("/dev/full", "wb") as full:
        result = call(f"normalize - {target}", input=SMALL.encode(), stdout=full)
    assert result.returncode == 2
    assert result.stderr.endswith(b"cannot be written: No space left on device\n")


def test_a_replaced_file_keeps_its_permissions_and_a_symlink_its_target(run, folder):
    write("take.csv", SMALL)
    os.chmod("take.csv", 0o640)
    os.symlink("take.csv", "link.csv")
    run("normalize link.csv link.csv")
    assert os.readlink("link.csv") == "take.csv"
    assert stat.S_IMODE(os.stat("take.csv").st_mode) == 0o640
    assert (folder / "take.csv").read_text() == MENDED


def test_a_named_pipe_is_written_to(run):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    run("normalize - pipe", SMALL)
    assert os.read(reader, 100) == MENDED.encode()
    assert stat.S_ISFIFO(os.stat("pipe").st_mode)
    os.close(reader)


@pytest.mark.parametrize("flag", ["--report take.csv", "--report gone/r.json", "--plot gone/p.png"])
def test_a_bad_side_output_is_found_before_the_data_changes(refusal, folder, flag):
    write("take.csv", SMALL)
    refusal(f"normalize take.csv take.csv {flag}")
    assert [path.read_text() for path in folder.iterdir()] == [SMALL]


@pytest.mark.parametrize("flags", [[], ["--out-format", "parquet"]])
def test_a_closed_pipe_ends_quietly(long_take, flags):
    command = [ROTORTOOL, "normalize", "take.csv", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(4)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("line", "status"),
    [("normalize in.csv out.csv --only-tracks", 0), ("check in.csv", 1), ("check gone.csv", 2)],
)
def test_messages_that_nobody_reads_change_no_status(folder, line, status):
    write("in.csv", "time,s,e12\n0,2,0\n")
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as unread:
        assert call(line, stdout=unread, stderr=unread).returncode == status


def test_a_closed_pipe_on_windows_ends_quietly(run, monkeypatch):
    def closed(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("rotortool.files.text.writer.TextWriter.write", closed)
    assert run("normalize -", SMALL).errors == ""
    assert "Invalid argument" in run("normalize - out.csv", SMALL, status=2).errors


def test_an_internal_error_is_short_and_no_verdict(refusal, folder, monkeypatch):
    monkeypatch.setattr("rotortool.takes.report_builder.ReportBuilder.add", lambda *_: 1 / 0)
    monkeypatch.delenv("ROTORTOOL_TRACEBACK", raising=False)
    write("take.csv", SMALL)
    for line in ("check take.csv", "normalize take.csv take.csv", "check ."):
        message = refusal(line)
        assert "internal error (ZeroDivisionError" in message
        assert "Traceback" not in message
    assert [path.read_text() for path in folder.iterdir()] == [SMALL]
    monkeypatch.setenv("ROTORTOOL_TRACEBACK", "1")
    assert "Traceback" in refusal("check take.csv")


def test_a_terminal_as_input_or_as_the_target_of_binary_gets_a_hint(folder):
    np.save("in.npy", np.ones((1, 4)) / 2)
    ours, terminal = pty.openpty()
    as_input, as_output = call("check -", stdin=terminal), call("normalize in.npy", stdout=terminal)
    os.close(ours)
    os.close(terminal)
    assert (as_input.returncode, as_output.returncode) == (2, 2)
    assert b"pipe one in" in as_input.stderr
    assert b"--out-format csv" in as_output.stderr


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_has_colour_unless_no_color_is_set(no_color):
    ours, terminal = pty.openpty()
    call("algebras quat", stdout=terminal, env=os.environ | {"NO_COLOR": no_color, "TERM": "xterm"})
    shown = os.read(ours, 10_000)
    os.close(ours)
    os.close(terminal)
    assert (b"\x1b[" in shown) == (not no_color)


def test_python_m_works_without_posix_modules_or_extras(folder):
    write("in.csv", SMALL)
    absent = "fcntl resource termios pty numba matplotlib distributed pandas scipy"
    script = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({absent.split()}));"
        "runpy.run_module('rotortool', run_name='__main__')"
    )

    def without(line):
        return subprocess.run([sys.executable, "-c", script, *line.split()], capture_output=True)

    assert without("repair in.csv").stdout == MENDED.encode()
    for flags, library in {
        "in.csv --plot p.png": "matplotlib",
        "in.csv --backend numba": "numba",
        ". out --scheduler unused": "distributed",
    }.items():
        result = without(f"normalize {flags}")
        assert result.returncode == 2
        hint = shlex.split(result.stderr.decode().splitlines()[-1])
        assert hint == [sys.executable, "-m", "pip", "install", library]
