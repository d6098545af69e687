"""JUnit and Markdown, as parsers that are not ours read them."""

import json
import os

import pytest
from junitparser import Error, Failure, JUnitXml
from markdown_it import MarkdownIt

from tests.report.faulty import HOSTILE, named, with_gaps
from tests.support import write

GATE = "check d --fail-on 'missing>1%'"


@pytest.fixture(autouse=True)
def files(folder):
    os.mkdir("d")
    write("d/a_clean.csv", with_gaps())
    write("d/b_gappy.csv", with_gaps((50, 4)))
    write("d/c_stray.csv", "name,age\nx,30\n")


def texts(path):
    """Each heading, cell and item of some Markdown. None may hold markup."""
    tokens = (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(path.read_text("utf-8"))
    )
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} == {"text"}
    return ["".join(child.content for child in children) for children in inline]


def test_junit_has_a_case_for_each_file(run):
    run(f"{GATE} --report r.xml", status=2)
    (suite,) = JUnitXml.fromfile("r.xml")
    clean, gappy, stray = suite
    assert (suite.tests, suite.failures, suite.errors) == (3, 1, 1)
    assert clean.is_passed
    assert gappy.name == os.path.join("d", "b_gappy.csv")
    assert [type(each) for each in gappy.result + stray.result] == [Failure, Error]
    assert "4 missing poses (2%)" in gappy.result[0].message


def test_junit_spells_out_control_characters(run):
    run("check - --group-by body --fail-on spikes --report r.xml", named("a\x1b<&"), status=1)
    ((case,),) = JUnitXml.fromfile("r.xml")
    assert r'"a\x1b<&" has 1 spike, at row 51' in case.result[0].text


def test_markdown_lists_the_worst_file_first(run, folder):
    run(f"{GATE} --report r.md", status=2)
    said = texts(folder / "r.md")
    assert said[0] == "ERROR: rotortool check d"
    assert [text for text in said if text in ("ERROR", "FAIL", "PASS")] == ["ERROR", "FAIL", "PASS"]


def test_a_name_stays_text_in_markdown(run, folder):
    run("repair - out.csv --all --group-by body --report r.md", named(HOSTILE))
    said = texts(folder / "r.md")
    assert said.count(HOSTILE.replace("@", "@\u2060")) == 2
    assert {"spike", "51"} <= set(said)


def test_each_report_is_what_its_name_says_and_replaces_an_older_one(run, folder):
    starts = {"r.XML": "<?xml", "r.md": "<!--", "r.html": "<!DOCTYPE html>", "r.log": "{"}
    for _ in range(2):
        result = run("check d/b_gappy.csv --report - " + " ".join(f"--report {n}" for n in starts))
    assert all((folder / name).read_text("utf-8").startswith(text) for name, text in starts.items())
    assert json.loads(result.text) == json.loads((folder / "r.log").read_text())


@pytest.mark.parametrize("flags", ["--report r.md --report ./r.md", "--report - --report -"])
def test_two_reports_cannot_share_a_place(refusal, flags):
    assert "--report" in refusal(f"check d/a_clean.csv {flags}")
