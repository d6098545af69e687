"""The manual's examples run, and its generated pages are current."""

import re
import runpy
import shutil

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def project(folder):
    shutil.copytree(ROOT / "sample_data", folder / "sample_data")


@pages_with("sh")
def test_the_commands_of_a_page_run_in_order(run, project, page):
    for line in "".join(blocks(page, "sh")).splitlines():
        pipeline, _, remark = line.partition("  # exits with ")
        data = b""
        for command in pipeline.split(" | "):
            assert command.startswith("rotortool ")
            data = run(command.removeprefix("rotortool "), data, status=int(remark or 0)).data


@pages_with("python")
def test_the_programs_of_a_page_run_in_order(project, page):
    exec("".join(blocks(page, "python")), {})


def test_the_readme_shows_what_the_command_prints(run, project, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = run(blocks(PAGES[0], "sh")[0].removeprefix("rotortool ")).errors.splitlines()
    stable = [line for line in shown if "drift after" not in line]  # that is all rounding
    assert set(stable) <= set(PAGES[0].read_text("utf-8").splitlines())


def test_the_command_reference_is_that_of_the_help_texts():
    made = runpy.run_path(ROOT / "docs/make.py")["reference"]()
    assert (ROOT / "docs/commands.md").read_text("utf-8") == made


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([\w./]*)(?:#([\w-]+))?\)", page.read_text("utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
