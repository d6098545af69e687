"""An output is what its name says, and takes the place of no data."""

import os

import numpy as np
import pytest

from tests.support import POSE, assert_close, csv, motion, numbers, write

TIMES = np.arange(20) / 10
PATH = motion(TIMES)
TAKE = csv(f"time [s],{POSE}", TIMES, PATH)


@pytest.fixture(autouse=True)
def take(folder):
    write("take.csv", TAKE)


@pytest.mark.parametrize(
    "line",
    [
        "check --report d/a.csv d/b.csv",
        "check d --report d/a.csv",
        "check take.csv --report d/c.log",
        "check take.csv --report d/d.parquet",
        "check take.csv --plot link.png",
        "normalize d out --report out/a.csv",
    ],
)
def test_a_report_or_a_plot_replaces_no_data(run, refusal, folder, line):
    os.mkdir("d")
    for name in ("a.csv", "b.csv", "c.log"):
        write(f"d/{name}", TAKE)
    run("convert take.csv d/d.parquet")
    os.symlink("d/a.csv", "link.png")
    before = {path: path.read_bytes() for path in folder.glob("d/*")}
    assert "would overwrite" in refusal(line)
    assert {path: path.read_bytes() for path in folder.glob("d/*")} == before


@pytest.mark.parametrize("name", ["r.json", "r.txt", "r.json.gz"])
def test_a_report_replaces_an_older_one(run, name):
    for _ in range(2):
        run(f"check take.csv --report {name}")


@pytest.mark.parametrize("target", ["take.csv", "other.csv"])
def test_a_result_with_no_rows_replaces_no_file(run, refusal, folder, target):
    write("other.csv", TAKE)
    write("later.csv", "time [s]\n100\n101\n")
    assert "no rows" in refusal(f"interpolate take.csv {target} --at later.csv")
    assert (folder / target).read_text() == TAKE
    assert "lie outside" in run("interpolate take.csv new.csv --at later.csv").errors


@pytest.mark.parametrize(
    "line",
    [
        "interpolate {0} {0} --group-by body --at early.csv",
        "normalize {1} {1} --track a --only-tracks",
        "convert {1} {1} --track a --to tum",
    ],
)
def test_a_result_that_lacks_a_body_does_not_replace_its_input(refusal, folder, line):
    write("early.csv", "time [s]\n0.1\n0.2\n")
    write("long.csv", csv(f"time [s],body,{POSE}", TIMES, ["a"] * 10 + ["b"] * 10, PATH))
    names = ",".join(f"{body}_{role}" for body in "ab" for role in POSE.split(","))
    write("wide.csv", csv(f"time [s],{names}", TIMES, PATH, PATH))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert '"b"' in refusal(line.format("long.csv", "wide.csv"))
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("name", ["o.xlsx", "o.JSON", "o.csv.zst", "o.h5", "o.json.gz", "o.g2o"])
def test_a_name_that_cannot_be_made_true_is_refused(run, refusal, name):
    assert "--out-format csv" in refusal(f"convert take.csv {name}")
    assert os.listdir() == ["take.csv"]
    run(f"convert take.csv {name} --out-format csv")


@pytest.mark.parametrize(
    "command", ["convert", "normalize", "repair --mark", "interpolate --steps 1"]
)
def test_a_tsv_has_tabs(run, folder, command):
    labels = ['"a;b"'] * 20
    text = csv(f"time [s],label,{POSE}", TIMES, labels, PATH, separator="; ").replace(".", ",")
    write("german.csv", text)
    run(f"{command} german.csv o.tsv")
    written = (folder / "o.tsv").read_text()
    assert written.splitlines()[1].split("\t")[1] == "a;b"
    assert_close(numbers(written, "\t")[:, 2:9], PATH)


def test_convert_gives_a_csv_commas_and_the_others_say_that_they_do_not(run, folder):
    write("take.tsv", TAKE.replace(",", "\t"))
    run("convert take.tsv o.csv")
    assert (folder / "o.csv").read_text() == TAKE
    assert "the separator is the tab" in run("normalize take.tsv o.csv").errors


@pytest.mark.parametrize("command", ["convert", "normalize"])
def test_a_tum_file_has_its_columns(run, refusal, command):
    run(f"{command} take.csv o.tum")
    assert_close(np.loadtxt("o.tum"), np.column_stack([TIMES, PATH]))
    for line in ("repair --mark take.csv", "convert --to kitti take.csv"):
        assert "convert --to tum" in refusal(f"{line} p.tum")
    assert "Give it another name, or" in refusal("log o.tum p.tum")  # convert takes no bivectors
    run("convert o.tum o.kitti")
    assert_close(np.loadtxt("o.kitti")[:, 3::4], PATH[:, :3])


@pytest.mark.parametrize(
    "line", [". s3://bucket/out", "take.csv gs://b/o.csv", "s3://b/a.csv", ". o --report s3://b/r"]
)
def test_a_url_is_no_local_path(refusal, line):
    assert "URL" in refusal(f"normalize {line}")
    assert os.listdir() == ["take.csv"]


@pytest.mark.parametrize("lost", [0.0, np.nan])
def test_a_dropout_is_no_pose_of_a_trajectory(run, lost):
    holed = PATH.copy()
    holed[5:8] = lost
    write("take.csv", csv(f"time [s],{POSE}", TIMES, holed))
    for kind, separator in (("tum", " "), ("euroc", ",")):
        result = run(f"convert take.csv --to {kind}")
        assert_close(numbers(result.text, separator)[:, 1:4], np.delete(PATH, [5, 6, 7], 0)[:, :3])
        assert "3 rows have no pose, and were left out" in result.errors
    kitti = run("convert take.csv --to kitti")
    assert len(kitti.text.splitlines()) == 20
    assert "3 rows have no pose" in kitti.errors
