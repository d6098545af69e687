"""The page, as a browser shows it. These tests are skipped where there is none."""

import os
import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.report.faulty import HOSTILE, RATE, body, named, plant, take, with_gaps
from tests.support import write

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]
ARM = """HIERARCHY
ROOT base
{
OFFSET 0 0 0
CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
JOINT elbow
{
OFFSET 2 0 0
CHANNELS 3 Zrotation Xrotation Yrotation
JOINT hand
{
OFFSET 0 3 0
CHANNELS 3 Zrotation Xrotation Yrotation
End Site
{
OFFSET 1 0 0
}
}
}
}
MOTION
Frames: 2
Frame Time: 0.5
1 1 1 90 0 0 0 90 0 0 0 0
1 1 1 90 0 0 0 91 0 0 0 0
"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None) or pytest.skip("no Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def shown(browser, run, folder):
    """Runs a command and opens its page, which may have no error and ask for nothing more."""
    page, errors, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.set_default_timeout(120_000)

    def shown(line, stdin=b"", status=0):
        run(f"{line} --report page.html", stdin, status=status)
        page.goto((folder / "page.html").as_uri())
        return page

    yield shown
    page.close()
    assert (errors, requests) == ([], [(folder / "page.html").as_uri()])


def traces(page, plot, *keys):
    """Some arrays of each trace that Plotly has drawn."""
    script = "([id, keys]) => document.getElementById(id).data.map(t => keys.map(k => t[k]))"
    return [np.array(trace, float) for trace in page.evaluate(script, [plot, keys])]


def test_a_click_on_an_event_zooms_to_all_its_rows(shown):
    true = body(9000)
    spiked = plant(true.copy(), "spike", 7000)
    page = shown("repair - out.csv --all", take({"hand": spiked}))
    assert "thinned" in page.inner_text("#shown")
    page.click("#events tbody tr:has-text('spike')")
    rows = np.arange(6980, 7021)
    assert page.evaluate("curves.layout.xaxis.range") == pytest.approx([69.8, 70.2])
    (times, before), (_, after) = traces(page, "curves", "x", "y")[:2]
    assert times == pytest.approx(rows / RATE, abs=1e-4)
    assert before == pytest.approx(spiked[rows, 6], abs=1e-4)
    assert after == pytest.approx(true[rows, 6], abs=1e-4)

    frame = np.round(float(page.inner_text("#now").split()[-1]) * RATE)
    assert frame == pytest.approx(7000, abs=1)
    page.fill("#frame", "0")
    axes = np.array([np.diff(arm[:, :2]).ravel() for arm in traces(page, "scene", *"xyz")[-3:]]).T
    expected = Rotation.from_quat(true[0, 3:]).as_matrix()
    assert axes / np.linalg.norm(axes, axis=0) == pytest.approx(expected, abs=1e-3)


def test_a_name_stays_text(shown):
    page = shown("repair - out.csv --all --group-by body", named(HOSTILE[:40]))
    assert page.locator("img").count() == 0
    for place in ("#events td", "#tracks td", "#track option", "#overview .ytick text"):
        assert page.locator(place).first.text_content() == HOSTILE[:40]


def test_a_skeleton_has_its_joints_in_the_world_and_plays(shown):
    write("arm.bvh", ARM)
    page = shown("check arm.bvh")
    joints = traces(page, "scene", *"xyz")[-5]
    assert pytest.approx(np.array([[1, 1, 1], [1, 3, 1], [1, 3, 4]]), abs=1e-3) == joints.T
    page.click("#play")
    page.wait_for_selector("#now:has-text('time (s) 0.5')")


def test_a_diff_has_both_paths_and_the_error(shown):
    ours, theirs = body(50) + 0.5 * np.eye(7)[0], body(50)
    write("reference.csv", take({"hand": theirs}))
    page = shown("diff - reference.csv", take({"hand": ours}))
    for path, poses in zip(traces(page, "scene", *"xyz"), (theirs, ours), strict=False):
        assert pytest.approx(poses[:, :3], abs=1e-4) == path[:, :50].T
    assert traces(page, "curves", "y")[1][0] == pytest.approx([0.5] * 50, abs=1e-5)


def test_a_folder_lists_the_worst_file_first(shown):
    os.mkdir("d")
    for name, gaps in {"a": [], "b": [(9, 5)], "c": [(9, 1)]}.items():
        write(f"d/{name}.csv", with_gaps(*gaps))
    page = shown("check d --fail-on 'missing>2'", status=1)
    names = page.locator("#files tbody td:first-child").all_inner_texts()
    assert names == [os.path.join("d", f"{name}.csv") for name in "bca"]
    page.click("#events tbody tr")
