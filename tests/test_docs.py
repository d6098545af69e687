"""The manual's examples run, and its generated pages are current."""

import re
import runpy
import shutil
import sys
import tomllib

import pytest

from tests.support import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BENCHMARKS = ROOT / "benchmarks/README.md"
ACTIVATION = ". .venv/bin/activate"
EXTRA_FOR = {"--plot": "plot", "--backend numba": "fast", "--scheduler": "dask"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def command_lines(page):
    return [line for line in "".join(blocks(page, "sh")).splitlines() if line != ACTIVATION]


def tasks():
    """The command lines of the README's table of tasks, each with its exit status."""
    section = README.read_text("utf-8").partition("## How do I")[2].partition("\n## ")[0]
    found = re.findall(r"`rotortool ([^`]*)`(?: \(exits with (\d)\))?", section)
    return [(line, int(status or 0)) for line, status in found]


def readme_install():
    """The extras that the README's first command installs, and the job that it then runs."""
    pattern = r'pip install "\.\[(.*)\]" && \.venv/bin/rotortool (.*)'
    extras, job = re.search(pattern, README.read_text("utf-8")).groups()
    return extras.split(","), job


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def project(folder):
    shutil.copytree(ROOT / "sample_data", folder / "sample_data")


@pages_with("sh")
def test_the_commands_of_a_page_run_in_order(run, project, page):
    for line in command_lines(page):
        pipeline, _, remark = line.partition("  # exits with ")
        data = b""
        for command in pipeline.split(" | "):
            assert command.startswith("rotortool ")
            data = run(command.removeprefix("rotortool "), data, status=int(remark or 0)).data


def test_the_tasks_of_the_readme_run_in_order_with_no_extra(run, project, monkeypatch):
    for module in ("distributed", "h5py", "lz4", "matplotlib", "plotly", "rosbags"):
        monkeypatch.setitem(sys.modules, module, None)
    assert len(tasks()) > 10
    for line, status in tasks():
        run(line, status=status)


@pages_with("python")
def test_the_programs_of_a_page_run_in_order(project, page):
    exec("".join(blocks(page, "python")), {})


def test_the_job_of_the_readmes_install_runs(run, project, folder):
    _, job = readme_install()
    run(job)
    assert (folder / job.split()[-1]).exists()


@pages_with("sh")
def test_the_readmes_install_brings_what_a_page_needs(page):
    extras, _ = readme_install()
    needed = {extra for flag, extra in EXTRA_FOR.items() if flag in "".join(command_lines(page))}
    assert needed <= set(extras)


@each_page
def test_no_command_stands_in_a_block_that_is_not_run(page):
    fenced = "".join(page.read_text("utf-8").split("```")[1::2]).splitlines()
    assert [line for line in fenced if line.startswith("rotortool ")] == command_lines(page)


def test_the_readme_shows_what_the_command_prints(run, project, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    printed = run(command_lines(README)[0].removeprefix("rotortool ")).errors
    (shown,) = re.findall(r"^```\n(Done: .*?)^```", README.read_text("utf-8"), re.M | re.S)
    assert printed.startswith(shown)


def test_the_command_reference_is_that_of_the_help_texts():
    made = runpy.run_path(ROOT / "docs/make.py")["reference"]()
    assert (ROOT / "docs/commands.md").read_text("utf-8") == made


@pytest.mark.parametrize(
    "page", [*PAGES, BENCHMARKS], ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    manual = README.read_text("utf-8").partition("## Manual")[2]
    assert sorted(re.findall(r"docs/([\w-]+\.md)", manual)) == [page.name for page in PAGES[1:]]


def test_each_benchmark_has_its_command_on_their_page():
    scripts = BENCHMARKS.parent.glob("[a-z]*.py")
    runnable = {path.stem for path in scripts if "def main(" in path.read_text("utf-8")}
    described = re.findall(r"python -m benchmarks\.(\w+)", BENCHMARKS.read_text("utf-8"))
    assert set(described) == runnable


def test_the_architecture_has_the_layers_and_the_files_that_there_are():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = " | ".join(settings["tool"]["importlinter"]["contracts"][0]["layers"]).split(" | ")
    assert re.findall(r"^\| `(\w+)` \|", text, re.M) == layers
    files = [
        path
        for top in ("rotortool", "tests", "docs", "sample_data")
        for path in (ROOT / top).rglob("*.py")
    ]
    for name in re.findall(r"`([a-z_/]+\.py)`", text):
        assert any(path.match(name) for path in files), name
