"""`check --exclude`, and the defaults that `check` takes from a settings file."""

import os
import re
import shlex

import pytest

from tests.report.faulty import with_gaps
from tests.support import ROOT, write

STRICT = 'fail-on = ["missing"]\n'


@pytest.fixture(autouse=True)
def data(folder):
    os.makedirs("data/imu")
    write("data/clean.csv", with_gaps())
    write("data/imu/gappy.csv", with_gaps((50, 4)))
    write("data/subjects.csv", "name,age\nx,30\n")


def checked(result):
    return [file["file"].replace(os.sep, "/") for file in result.report["files"]]


@pytest.mark.parametrize("pattern", ["subjects.csv", "sub*", "/data/*s.csv", "**/subjects.*"])
def test_exclude_passes_over_a_stray_file(run, pattern):
    run("check data", status=2)
    result = run(f"check data --exclude '{pattern}'", report=True)
    assert checked(result) == ["data/clean.csv", "data/imu/gappy.csv"]


def test_patterns_name_folders_and_take_files_back(run):
    result = run(
        "check data --exclude imu/ --exclude '/data/*.csv' --exclude '!clean*'", report=True
    )
    assert checked(result) == ["data/clean.csv"]


def test_a_file_that_is_named_and_excluded_passes_with_a_warning(run):
    result = run("check data/subjects.csv --exclude subjects.csv --report r.xml --report r.md")
    assert "nothing was checked" in result.errors


@pytest.mark.parametrize(
    ("name", "text"),
    [("rotortool.toml", STRICT), ("pyproject.toml", f"[tool.rotortool]\n{STRICT}")],
)
def test_settings_are_found_above_the_working_folder_and_named(run, monkeypatch, name, text):
    write(name, text)
    write("data/pyproject.toml", "[project]\nname = 'other'\n")
    write("data/imu/pyproject.toml", "not TOML, and not ours")
    monkeypatch.chdir("data/imu")
    result, path = run("check gappy.csv", status=1, report=True), os.path.join("..", "..", name)
    assert path in result.errors
    assert result.report["settings"] == path
    run("check gappy.csv --no-config")


def test_a_flag_wins_even_with_its_default_value(run):
    write("rotortool.toml", "tol = 0.5\n")
    drifted = "s,e12\n1.01,0\n"
    run("check -", drifted)
    run("check - --tol 1e-06", drifted, status=1)


def test_later_tables_win_and_match_from_the_folder_of_the_settings(run, monkeypatch):
    tables = '[[files]]\nmatch = "*.csv"\nfail-on = "missing"\n'
    write("data/rotortool.toml", f'exclude = ["/subjects.csv"]\n{tables}')
    run("check data --config data/rotortool.toml", status=1)
    tables += '[[files]]\nmatch = "imu/*.csv"\nfail-on = ["missing>2%"]\n'
    write("data/rotortool.toml", f'exclude = ["/subjects.csv"]\n{tables}')
    run("check data --config data/rotortool.toml")
    monkeypatch.chdir("data/imu")
    run("check gappy.csv")
    run("check gappy.csv --fail-on missing", status=1)


def test_settings_gate_a_chain_and_no_other_command(run):
    write("rotortool.toml", f'{STRICT}track = "absent"\nreport = "r.md"\n')
    assert "rotortool.toml" not in run("normalize data/imu/gappy.csv out.csv").errors
    run("normalize data/imu/gappy.csv gated.csv then check", status=1)
    assert not os.path.exists("gated.csv")
    assert not os.path.exists("r.md")


def test_settings_may_name_reports(run, folder, monkeypatch):
    write("rotortool.toml", 'report = ["r.xml"]\nquiet = true\n')
    monkeypatch.chdir("data")
    assert run("check clean.csv").text == ""
    assert (folder / "r.xml").read_bytes().startswith(b"<?xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fail_on = []", 'unknown key "fail_on"; did you mean "fail-on"?'),
        ('scheduler = "x"', 'unknown key "scheduler"'),
        ('fail-on = ["missing>x"]', '"missing>x"'),
        ("fail-on = 3", '"fail-on" must be a list of strings'),
        ("tol = true", '"tol" must be a string or a number'),
        ("tol = -1", '--tol: "-1"'),
        ("tol = ", "is not TOML"),
        ("files = 3", "[[files]]"),
        ("[[files]]\ntol = 1", 'has no "match"'),
        ('[[files]]\nmatch = "none"\ntoll = 1', 'number 1: unknown key "toll"'),
    ],
)
def test_a_bad_setting_is_named(refusal, text, message):
    write("rotortool.toml", text)
    said = refusal("check data/clean.csv")
    assert "rotortool.toml" in said
    assert message in said


def test_a_named_settings_file_must_be_there(refusal):
    assert "gone.toml: cannot be read" in refusal("check data/clean.csv --config gone.toml")
    assert "do not go together" in refusal("check data --config x.toml --no-config")


def test_the_settings_and_the_hook_of_the_manual_work(run):
    manual = (ROOT / "docs/ci.md").read_text("utf-8")
    write("rotortool.toml", re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    hook = (ROOT / ".pre-commit-hooks.yaml").read_text()
    entry, pattern = (re.search(rf"{key}: '?([^'\n]*)", hook)[1] for key in ("entry", "files"))
    files = ["data/imu/gappy.csv", "data/subjects.csv", "rotortool.toml"]
    files = [file for file in files if re.search(pattern, file)]
    run(shlex.join([*entry.split()[1:], *files]), status=1)
