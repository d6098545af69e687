"""A header that is kept states the rate and the count of the new rows."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotortool.files.text import preamble
from tests.support import assert_close, assert_same_up_to_sign, csv, motion, numbers, write

TIMES = np.arange(101) / 100
PATH = motion(TIMES)
FRAMES = np.arange(101)
STO = "DataRate=100.000000\nDataType=Quaternion\nversion=3\nnRows=101\nendheader\ntime\tpelvis\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            "Capture Frame Rate,120.0,Export Frame Rate,120.000,Total Frames in Take,9,"
            "Total Exported Frames,9",
            "Capture Frame Rate,120.0,Export Frame Rate,62.500,Total Frames in Take,9,"
            "Total Exported Frames,77",
        ),
        (
            "NO_OF_FRAMES\t9\nNO_OF_CAMERAS\t3\nFREQUENCY\t256\nANALOG_FREQUENCY\t0\n",
            "NO_OF_FRAMES\t77\nNO_OF_CAMERAS\t3\nFREQUENCY\t62.5\nANALOG_FREQUENCY\t0\n",
        ),
        ("// Sample rate: 0,1 kHz\n// Samples: 9", "// Sample rate: 0,0625 kHz\n// Samples: 77"),
        ("OutputRate:,60Hz\nLost frames: 2\n", "OutputRate:,62.5Hz\nLost frames: 2\n"),
        ("Objects\r\n100\r\n", "Objects\r\n62.5\r\n"),
        ("nRows=9\nnColumns=9\n", "nRows=77\nnColumns=9\n"),
    ],
)
def test_only_the_rate_and_the_count_of_the_rows_change(before, after):
    assert preamble.with_rows(preamble.with_rate(before.encode(), 62.5), 77) == after.encode()


@pytest.mark.parametrize(
    ("flags", "rate", "rows"), [("--rate 40", 40, 41), ("--steps 2", 200, 201)]
)
@pytest.mark.parametrize(
    ("names", "clock"),
    [("Frame,Time (Seconds),", [FRAMES + 1, TIMES]), ("Frame,", [FRAMES + 1]), ("", [])],
)
def test_a_kept_header_reads_back_with_the_same_times(run, flags, rate, rows, names, clock):
    header = "Frame Rate,{}\nNumber of frames,{}\n" + names + "x,y,z,qx,qy,qz,qw\n"
    write("in.csv", header.format(100, 101) + csv("", *clock, PATH))
    text = run(f"interpolate in.csv {flags} --keep-header").text
    assert text.startswith(header.format(rate, rows))
    if names:
        assert numbers(text, skip=3)[:, 0].tolist() == list(range(1, rows + 1))
    poses = numbers(run("convert - --to tum", text).text, " ")
    assert_close(poses[:, 0] - poses[0, 0], np.arange(rows) / rate, 1e-9)
    assert_close(poses[:, 1:4], motion(np.arange(rows) / rate)[:, :3], 1e-4)


def test_uneven_times_have_no_rate_to_state(run, refusal):
    write("at.csv", "time [s]\n0.1\n0.25\n0.3\n")
    line, above = "interpolate - --at at.csv --keep-header", "Frame Rate,100\nFrames,101\n"
    result = run(line, above + csv("time [s],qx,qy,qz,qw", TIMES, PATH[:, 3:]))
    assert result.text.startswith("Frame Rate,100\nFrames,3\n")
    assert "no one rate" in result.errors
    assert "--keep-header" in refusal(line, above + csv("qx,qy,qz,qw", PATH[:, 3:]))


@pytest.fixture
def storage(folder):
    packed = [",".join(map(str, row)) for row in PATH[:, [6, 3, 4, 5]]]
    write("in.sto", STO + csv("", TIMES, packed, separator="\t"))


@pytest.mark.parametrize("target", ["out.sto", "out.mot", "in.sto", "-"])
def test_opensim_always_gets_its_header(run, folder, storage, target):
    text = run(f"interpolate in.sto {target} --rate 60").text or (folder / target).read_text()
    assert text.startswith(STO.replace("100.0", "60.0").replace("101", "61"))
    assert len(text.splitlines()) == 6 + 61


def test_dropped_rows_are_counted_out(run, folder, storage):
    with open("in.sto", "a") as file:
        file.write("1.01\t0.5\t0.5\n1.02\t1,0,0,0\n1.03\t1,0,0,0\n")
    assert "nRows=103\n" in run("normalize in.sto --on-bad-line drop").text


@pytest.mark.parametrize(
    "line", ["repair in.sto o.sto --mark", "log in.sto o.sto", "convert in.csv o.mot"]
)
def test_what_opensim_could_not_read_is_not_written(refusal, folder, storage, line):
    write("in.csv", csv("time,qx,qy,qz,qw", TIMES, PATH[:, 3:]))
    assert "OpenSim" in refusal(line)
    assert not list(folder.glob("o.*"))


@pytest.mark.parametrize(
    "name",
    [
        "motive/v124_glider.csv",
        "qualisys/swing_6D.tsv",
        "vicon/tracker3_helical.csv",
        "xsens_mt/legacy_quat.txt",
        "xsens_dot/ltibia.csv",
        "apdm/pendulum.csv",
    ],
)
def test_a_real_log_reads_again_as_it_did(run, real_logs, name):
    first = run(f"interpolate {real_logs / name} --rate 30 --keep-header", report=True)
    tracks, rows = first.report["tracks"], first.report["rows_written"]
    again = run("interpolate - --rate 15 --keep-header", first.data, report=True).report
    assert [t["columns"] for t in again["tracks"]] == [t["columns"] for t in tracks]
    assert again["rows"] == rows
    assert abs(again["rows_written"] - rows / 2) <= 1


@pytest.mark.parametrize("line", ["interpolate {} o.tsv --steps 1", "convert {} o.csv"])
def test_the_order_that_a_dropped_preamble_gave_moves_into_the_names(run, storage, line):
    names = "X,Y,Z," + ",".join(f"Rot[{i}]" for i in range(9))
    by_columns = Rotation.from_quat(PATH[:, 3:]).as_matrix().transpose(0, 2, 1)
    table = csv(names, PATH[:, :3], by_columns, separator="\t")
    write("in.tsv", "FREQUENCY\t100\nDATA_INCLUDED\t6D\n" + table)
    for source in ("in.sto", "in.tsv"):
        run(line.format(source))
        again = run(f"convert {line.split()[2]} --to tum")
        assert_same_up_to_sign(numbers(again.text, " ")[:, 4:], PATH[:, 3:])
