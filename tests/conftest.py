"""The fixtures of all tests: above all `run`, which runs a command line in this process."""

import io
import json
import os
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from rotortool.cli.app import build_app


@dataclass
class Result:
    """What a command line gave: its exit status, its standard output and its standard error."""

    status: int
    data: bytes
    errors: str

    @property
    def text(self):
        return self.data.decode()

    @property
    def report(self):
        """The JSON report, of a command that was run with `report=True`."""
        return json.loads(Path("report.json").read_text())

    @property
    def track(self):
        """The report's one track."""
        (track,) = self.report["tracks"]
        return track


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder, monkeypatch):
    """Runs a command line in this process, and checks its exit status unless that is None."""
    monkeypatch.delenv("COLUMNS", raising=False)

    def run(line, stdin=b"", *, status=0, report=False):
        arguments = shlex.split(line)
        if report:
            arguments += ["--report", "report.json"]
        given = stdin.encode() if isinstance(stdin, str) else stdin
        streams = [io.TextIOWrapper(io.BytesIO(data), "utf-8") for data in (given, b"", b"")]
        with monkeypatch.context() as patch:
            for name, stream in zip(("stdin", "stdout", "stderr"), streams, strict=True):
                patch.setattr(sys, name, stream)
            with pytest.raises(SystemExit) as stop:
                build_app(arguments[0])(arguments, prog_name="rotortool")
        _, data, errors = (stream.detach().getvalue() for stream in streams)
        result = Result(stop.value.code, data, errors.decode())
        assert status in (None, result.status), result.errors
        return result

    return run


@pytest.fixture
def refusal(run):
    """Runs a command line that must end with status 2, and gives its message."""
    return lambda line, stdin=b"": run(line, stdin, status=2).errors


@pytest.fixture
def small_batches(monkeypatch):
    """Call it to make files of a few hundred rows span several batches."""

    def shrink(block=4000):
        monkeypatch.setattr("rotortool.files.text.encoding._BLOCK", block)
        monkeypatch.setattr("rotortool.files.base.MOST_ROWS", 256)

    return shrink


@pytest.fixture(scope="session")
def real_logs():
    """The folder of logs from real devices, which are not part of the project."""
    folder = os.environ.get("ROTORTOOL_REAL_LOGS")
    if not folder:
        pytest.skip("ROTORTOOL_REAL_LOGS is not set")
    return Path(folder).resolve()
