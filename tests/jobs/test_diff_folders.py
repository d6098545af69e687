"""`diff` of two folders pairs their files by name."""

import os

import numpy as np
import pytest

from tests.report.faulty import body, take
from tests.support import write


@pytest.fixture(autouse=True)
def folders(folder):
    for side, shift in (("new", 0.25), ("old", 0)):
        os.makedirs(f"{side}/day")
        write(f"{side}/a.csv", take({"hand": body(50)}))
        write(f"{side}/day/a.csv", take({"hand": body(50, 1) + shift * np.eye(7)[0]}))


def distances(report):
    return [file["tracks"][0]["distance"]["rms"] for file in report["files"] if file["tracks"]]


def test_files_are_paired_by_their_paths(run):
    report = run("diff new old", report=True).report
    assert distances(report) == pytest.approx([0, 0.25])
    assert "passed" not in report
    report = run("diff new old --tol-distance 0.1", status=1, report=True).report
    assert [file["passed"] for file in report["files"]] == [True, False]


def test_the_extension_may_differ(run):
    run("convert old/a.csv old/a.parquet")
    os.remove("old/a.csv")
    assert distances(run("diff new old", report=True).report) == pytest.approx([0, 0.25])


@pytest.mark.parametrize("side", ["new", "old"])
def test_a_file_with_no_partner_is_named_and_fails_a_tolerance(run, side):
    write(f"{side}/extra.csv", take({"hand": body(5)}))
    assert "extra.csv" in run("diff new old").errors
    result = run("diff new old --tol-distance 1", status=1, report=True)
    assert result.report["failures"] == ["unpaired"]


def test_one_bad_pair_does_not_stop_the_others(run):
    write("old/a.csv", take({"hand": body(49)}))
    assert distances(run("diff new old", status=2, report=True).report) == pytest.approx([0.25])


def test_folders_with_no_name_in_common_are_refused(refusal):
    os.mkdir("other")
    write("other/b.csv", take({"hand": body(5)}))
    assert "namesake" in refusal("diff new other")
