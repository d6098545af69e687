"""Help, wrong calls, and what is shown."""

import json
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import typer

import rotortool
from rotortool.cli.app import COMMANDS, build_app, page
from tests.support import ROOT, csv, write

HOSTILE = "[/red]$a^$\x1b[2J"
TAKE = ROOT / "sample_data/damaged_take.csv"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_has_an_example(run, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "200")
    assert f"Example: rotortool {command} " in run(f"{command} --help").text


def test_the_help_fits_one_screen(run):
    lines = run("--help").text.splitlines()
    assert len(lines) <= 32
    assert max(map(len, lines)) <= 80


def test_the_help_lists_each_command_under_its_purpose(run):
    groups = re.findall(r"^(\S.*)\n((?:  .*\n)+)", run("--help").text, re.MULTILINE)
    for command in COMMANDS:
        listed = rf"(^  |[,;] ){command}\b"
        headings = [title for title, lines in groups if re.search(listed, lines, re.MULTILINE)]
        assert headings == [page(command).purpose.value]


def test_the_help_names_each_option_of_the_program(run):
    options = typer.main.get_command(build_app()).params
    assert len(options) >= 3
    shown = run("-h").text
    assert all(spelling in shown for option in options for spelling in option.opts)


def test_a_bare_call_shows_the_help(run):
    bare = subprocess.run([sys.executable, "-m", "rotortool"], capture_output=True, text=True)
    assert bare.stdout.strip() == run("--help").text.strip()


def test_the_example_of_the_help_runs(run, folder):
    example = re.search(r"Example: rotortool (.*)", run("--help").text)[1]
    run(example.replace("sample_data", f"{ROOT}/sample_data"))
    assert (folder / "mended.csv").exists()


@pytest.mark.parametrize("line", ["--help", "normalize --help", "--version"])
def test_help_loads_neither_numpy_nor_pyarrow(line):
    command = [sys.executable, "-X", "importtime", "-m", "rotortool", *line.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in result.stderr
    assert "numpy" not in result.stderr
    assert "pyarrow" not in result.stderr


@pytest.mark.parametrize("line", ["--version", "check --version"])
def test_version(run, line):
    assert run(line).text == f"rotortool {rotortool.__version__}\n"


def test_the_shell_completes_commands_and_flags():
    def complete(*words):
        asked = {"COMP_WORDS": " ".join(["rotortool", *words]), "COMP_CWORD": str(len(words))}
        environment = os.environ | asked | {"_ROTORTOOL_COMPLETE": "complete_bash"}
        command = [sys.executable, "-m", "rotortool"]
        return subprocess.run(command, env=environment, capture_output=True).stdout.split()

    assert complete("norm") == [b"normalize"]
    assert complete("repair", "--desp") == [b"--despike"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("normalize gone.csv", "gone.csv: cannot be read"),
        ("normalize - --alg pga", "pga3"),
        ("normalize - --alg nope", "nope"),
        ("normalize - --threads 0", "above 0"),
        ("normalize - --report -", "needs standard output"),
        ("normalize - --plot p.jpg", "neither .png nor .svg"),
        ("normalize - --in-format parquet", "not a parquet file"),
        ("normalize - --separator ab", "--separator"),
        ("normalize - --encoding rot13", "--encoding"),
        ("normalize - --bogus", "--bogus"),
        ("pow -", "-t T or --t-column"),
        ("pow - -t nan", "finite"),
        ("interpolate - --rate 1 --steps 2", "exactly one"),
        ("repair - --max-gap soon", "0.25s"),
        ("check - --fail-on typos", "one of missing"),
        ("convert - --to euler", "one of blades"),
        ("diff - -", "only one"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(refusal, line, message):
    assert message in refusal(line, "s,e12\n1,0\n")


def test_algebras_lists_names_and_columns(run):
    assert all(name in run("algebras").text for name in ("vga2", "quat", "hpga3", "4,1,0", "e2345"))
    assert "e01 e02 e03 e12 e31 e23" in run("algebras 3,0,1").text.splitlines()[-1]


def test_tables_go_where_the_data_does_not(run):
    mended, checked = run(f"repair {TAKE}"), run(f"check {TAKE} --tol 1")
    assert "drift before" in mended.errors
    assert "drift" not in mended.text
    assert (checked.errors, checked.text.split()[-1]) == ("", "PASS")
    assert json.loads(run(f"check {TAKE} --tol 1 --report -").text)["passed"]
    assert run(f"repair {TAKE} --quiet").errors == ""


def test_the_table_shows_the_figures_of_the_report(run):
    result = run(f"normalize {TAKE}", report=True)
    (line,) = (line for line in result.errors.splitlines() if "drift before" in line)
    shown = [float(word.replace(",", "")) for word in line.split()[-6:]]
    assert shown == pytest.approx(list(result.track["drift_before"].values()), rel=5e-3)


def test_the_strip_shows_where_the_gaps_lie(run):
    rows = [[1, 0]] * 512
    rows[256:264] = [[0, 0]] * 8
    marks = run("check -", csv("s,e12", rows)).text.splitlines()[-4]
    assert marks == " " * (15 + 32) + "x"


@pytest.mark.parametrize("command", ["repair", "log", "interpolate --steps 2", "diff in.csv"])
def test_text_from_a_file_stays_text(run, command):
    write("in.csv", f"body,s,e12\n{HOSTILE},2,0\n{HOSTILE},1e200,1\n{HOSTILE},0,0\n")
    result = run(f"{command} in.csv --group-by body --plot p.svg", report=True)
    shown = result.errors + result.text * command.startswith("diff")
    assert "\x1b" not in shown
    assert r"[/red]$a^$\x1b[2J" in shown
    assert r"[/red]$a^$\x1b[2J" in "".join(ElementTree.parse("p.svg").getroot().itertext())
    assert result.track["name"] == HOSTILE
    json.dumps(result.report, allow_nan=False)


def test_an_error_does_not_pass_escape_codes_on(refusal):
    assert "\x1b" not in refusal("check -", f"s,e12\n1,0\n1,0\n1,{HOSTILE}\n")


def test_the_plot_shows_all_tracks_and_the_tables_the_worst(run):
    rows = np.tile([1.0, 0.0], (20, 9))
    rows[5, 2:14] = np.nan
    write("in.csv", csv(",".join(f"b{i}_s,b{i}_e12" for i in range(9)), rows))
    strips = run("check in.csv --plot p.svg").text.partition("of all 9 tracks")[2]
    words = set(ElementTree.parse("p.svg").getroot().itertext())
    for i in range(9):
        assert f"b{i}" in words
        assert (f"b{i}" in strips) == (1 <= i <= 6)
