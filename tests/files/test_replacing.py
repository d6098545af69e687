"""Exit status 2 means that no data file has changed."""

import os
from pathlib import Path

import pytest

import rotortool
from rotortool.jobs import losses

LOG = "time,qw,qx,qy,qz\n" + "".join(f"{i / 100},1.01,0,0,0\n" for i in range(20))
MORE = "0.2,1,0,0,0\n"


@pytest.fixture
def log(folder):
    (folder / "a.csv").write_text(LOG)
    return folder / "a.csv"


@pytest.mark.parametrize("steps", ["", "then smooth", "then check --tol 1e-6"])
def test_an_input_that_grows_is_not_replaced(log, refusal, monkeypatch, steps):
    monkeypatch.setattr(losses, "refuse_loss", lambda *_: log.write_text(LOG + MORE))
    assert "another program has changed it" in refusal(f"repair a.csv a.csv {steps}")
    assert log.read_text() == LOG + MORE
    assert os.listdir() == ["a.csv"]


def test_a_take_replaces_its_file_only_as_it_read_or_wrote_it(log):
    take = rotortool.read(log)
    take.normalize().write(log)
    take.write(log)
    log.write_text(LOG + MORE)
    with pytest.raises(rotortool.RotortoolError, match="another program"):
        take.normalize().write(log)
    assert log.read_text() == LOG + MORE


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("flag", ["--plot full.png", "--report full.json"])
def test_a_side_output_that_fails_leaves_the_data(log, refusal, flag):
    name = flag.split()[1]
    Path(name).symlink_to("/dev/full")
    assert "No space left" in refusal(f"normalize a.csv a.csv {flag}")
    assert log.read_text() == LOG
    assert sorted(os.listdir()) == ["a.csv", name]
