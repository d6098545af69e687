"""Several steps for one reading and one writing, in the shell and in Python."""

import queue
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster

import rotortool
from tests.support import POSE, ROOT, csv, motion, motors, write

REPAIR, MARK = ("repair", {"all": True}), ("repair", {"mark": True})
SMOOTH, RESAMPLE = ("smooth", {"cutoff": 4}), ("interpolate", {"rate": 20})
NORMALIZE, SQRT, LOG, EXP = ((name, {}) for name in ("normalize", "sqrt", "log", "exp"))
MATRIX, EULER, QUATERNION = (
    ("convert", {"to": to}) for to in ("matrix", "euler:ZYX", "quaternion")
)
MOVE = ("align", {"world": "1,2,3,0,0,0,1"})
KEEP_HEADER = ("interpolate", {"rate": 20, "keep_header": True})
USUAL = [REPAIR, SMOOTH, RESAMPLE]
LINE = "--all then smooth --cutoff 4 then interpolate --rate 20"
GROUPS = {"group_by": "who"}

CHAINS = {
    # name: input, steps, flags for reading, flags for writing, the output's extension
    "numbers_only": ("two.csv", [REPAIR, SMOOTH, SQRT], {}, {}, ""),
    "rows_first": ("two.csv", [RESAMPLE, REPAIR, SMOOTH], {}, {}, ""),
    "rows_last": ("two.csv", USUAL, {}, {}, ""),
    "columns_between": ("two.csv", [REPAIR, EULER, SMOOTH], {}, {}, ""),
    "bivectors_between": ("two.csv", [LOG, EXP, MATRIX], {}, {}, ""),
    "marks": ("two.csv", [MARK, SMOOTH], {}, {}, ""),
    "one_track": ("two.csv", [REPAIR, SMOOTH], {"track": "a"}, {}, ""),
    "digits": ("two.csv", USUAL, {}, {"digits": 4}, ""),
    "kept_digits": ("two.csv", [REPAIR, SMOOTH], {}, {"digits": "keep"}, ""),
    "only_tracks": ("two.csv", USUAL, {}, {"only_tracks": True}, ""),
    "other_format": ("two.csv", USUAL, {}, {}, ".parquet"),
    "reference": ("two.csv", [REPAIR, ("align", {"ref": "ref.csv"})], {"track": "a"}, {}, ""),
    "reference_of_another_format": (
        "two.parquet",
        [RESAMPLE, ("align", {"ref": "ref.csv"})],
        {"track": "a"},
        {},
        "",
    ),
    "other_times": ("two.csv", [("interpolate", {"at": "ref.csv"}), SQRT], {}, {}, ""),
    "groups": ("groups.csv", USUAL, GROUPS, {}, ""),
    "kept_padding": ("groups.csv", [SQRT, MOVE], GROUPS | {"track": "b"}, {"digits": "keep"}, ""),
    "no_names": ("bare.csv", USUAL, {"columns": f"t,{POSE}", "time_unit": "s"}, {}, ""),
    "vendors_header": ("damaged_take.csv", [KEEP_HEADER, REPAIR], {}, {}, ""),
    "tum": ("trajectory.tum", USUAL, {}, {}, ""),
    "bvh": ("twirl.bvh", USUAL, {}, {}, ""),
    "parquet": ("two.parquet", USUAL, {}, {}, ""),
    "float32": ("two.feather", [SQRT, SMOOTH, NORMALIZE], {}, {}, ""),
    "found_by_metadata": ("two.feather", [NORMALIZE, QUATERNION], {}, {}, ""),
    "npy": ("motors.npy", [REPAIR, SMOOTH], {"alg": "pga3", "input_rate": 50}, {}, ""),
    "npz": ("arrays.npz", USUAL, {"columns": "xyzw"}, {}, ""),
    "sections": ("graph.g2o", [SQRT, NORMALIZE], {}, {}, ""),
}


@pytest.fixture(autouse=True)
def inputs(folder):
    for name in ("damaged_take.csv", "trajectory.tum", "twirl.bvh"):
        shutil.copy(ROOT / "sample_data" / name, name)
    times = np.arange(150) / 50
    a, b = motion(times).round(5), motion(times, 1).round(5)
    a[20:23], b[40:50, 3:] = np.nan, -b[40:50, 3:]
    both = ",".join(f"{name}_{role}" for name in "ab" for role in POSE.split(","))
    write("two.csv", csv(f"time [s],{both},note", times, a, b, ["x"] * 150))
    in_turn = np.stack([a, b], 1).reshape(-1, 7)
    write("groups.csv", csv(f"time [s],who,{POSE}", times.repeat(2), ["a", "b"] * 150, in_turn))
    write("bare.csv", csv("", times, a))
    write("ref.csv", csv(f"time [s],{POSE}", times[::7], b[::7]))
    vertices = csv("", ["VERTEX_SE3:QUAT"] * 9, range(9), b[:9], separator=" ")
    edges = ["EDGE_SE3:QUAT"] * 8, range(8), range(1, 9), a[:8], np.ones((8, 21))
    write("graph.g2o", vertices + csv("", *edges, separator=" "))
    table = pa.csv.read_csv("two.csv")
    pq.write_table(table, "two.parquet")
    single = [(f.name, pa.float32() if f.name[1] == "_" else f.type) for f in table.schema]
    pa.feather.write_feather(table.cast(pa.schema(single)), "two.feather")
    np.save("motors.npy", motors(a))
    np.savez("arrays.npz", quat=a[:, 3:], pos=a[:, :3], fps=50)


def spelled(flags):
    return " ".join(
        f"--{name.replace('_', '-')} {'' if value is True else value}"
        for name, value in flags.items()
    )


def content(path):
    path = Path(path)
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return {name: (a.dtype, a.shape, a.tobytes()) for name, a in arrays.items()}
    if path.suffix in (".parquet", ".feather"):
        table = (pq if path.suffix == ".parquet" else pa.feather).read_table(path)
        return table.schema, table.schema.metadata, repr(table.to_pydict())
    return path.read_bytes()


def assert_all_ways_agree(run, source, steps, reading, writing, extension=""):
    """Run some steps as a chain, in Python and as separate commands, and compare the outputs."""
    own = Path(source).suffix
    shell, python, separate = (name + (extension or own) for name in ("shell", "python", "last"))
    (first, flags), *later = steps
    rest = " ".join(f"then {name} {spelled(flags)}" for name, flags in later)
    run(f"{first} {source} {shell} {spelled(flags | reading)} {rest} {spelled(writing)} --quiet")

    take, file = rotortool.read(source, **reading), source
    for index, (name, flags) in enumerate(steps, 1):
        take = getattr(take, name)(**flags)
        is_last = index == len(steps)
        shape = writing if is_last or writing.get("digits") == "keep" else {}
        target = separate if is_last else f"{index}{own}"
        run(f"{name} {file} {target} {spelled(flags | reading | shape)} --quiet")
        file = target
    take.write(python, **writing)
    assert content(shell) == content(separate)
    assert content(python) == content(separate)


@pytest.mark.parametrize("case", CHAINS)
def test_a_chain_gives_what_the_separate_commands_give(run, case):
    assert_all_ways_agree(run, *CHAINS[case])


def test_a_chain_agrees_with_separate_commands_over_many_batches(run, small_batches):
    small_batches()
    assert_all_ways_agree(run, "damaged_take.csv", [REPAIR, SMOOTH, EULER, RESAMPLE], {}, {})


@pytest.mark.parametrize(
    "name", ["vicon/nexus_sections.csv", "motive/euler_q2.csv", "bvh/mixamo_colon_names.bvh"]
)
def test_a_chain_agrees_with_separate_commands_on_real_logs(run, real_logs, name):
    assert_all_ways_agree(run, real_logs / name, [REPAIR, SMOOTH], {}, {})


def test_a_rate_that_was_given_ends_with_the_step_that_writes_a_clock(run):
    write("in.csv", csv(POSE, motion(np.arange(100) / 50)))
    run("interpolate in.csv between.csv --input-rate 50 --rate 20")
    chain = run("interpolate in.csv --input-rate 50 --rate 20 then smooth --cutoff 4")
    assert chain.data == run("smooth between.csv --cutoff 4").data


@pytest.mark.parametrize("choice", ["nan", "keep", "drop"])
def test_on_singular_holds_for_each_step(run, choice):
    text, flag = "s,e12\n2,0\n0,0\n3,4\n", f"--alg vga2 --on-singular {choice}"
    separate = run(f"sqrt - {flag}", run(f"normalize - {flag}", text).data)
    assert run(f"normalize - then sqrt {flag}", text).data == separate.data


def test_a_track_holds_until_another_is_given(run):
    line = "normalize two.csv then sqrt --track a then smooth then repair --track b"
    steps = run(line, report=True).report["steps"]
    names = [[track["name"] for track in step["tracks"]] for step in steps]
    assert names == [["a", "b"], ["a"], ["a"], ["b"]]


@pytest.mark.parametrize("flags", ["--digits 4", "--out-format=npy", f"--columns t,{POSE}"])
def test_shared_flags_stand_anywhere(run, flags):
    places = [(flags, "", ""), ("", flags, ""), ("", "", flags)]
    line = "normalize trajectory.tum {} then sqrt {} then smooth {}"
    assert len({run(line.format(*each)).data for each in places}) == 1


def test_a_file_or_a_value_may_be_called_then(run):
    write("then", "then,s,e12\n2,0.6,0.8\n")
    squared = run("pow then --t-column then").data
    assert run("normalize then then pow --t-column then").data == squared
    run("normalize two.csv then")
    assert content("then") == run("normalize two.csv").data


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("log absent.csv out.csv then smooth", "put `then exp` between them"),
        ("normalize absent.csv out.csv then exp", "put `then log` between them"),
        ("check absent.csv then smooth", "make check the last step"),
        ("normalize absent.csv out.csv then diff", "diff cannot be a step"),
        ("normalize absent.csv out.csv then", "no command follows it"),
        ("normalize absent.csv out.csv then smoth", '"smoth" is no command'),
        ("normalize absent.csv then smooth out.csv", "takes no files"),
        ("normalize absent.csv out.csv then smooth --cutof 3", "--cutoff"),
        ("normalize absent.csv out.csv then interpolate", "needs exactly one of"),
    ],
)
def test_a_wrong_chain_is_refused_before_the_input_is_opened(refusal, line, message):
    assert message in refusal(line)


@pytest.mark.parametrize("target", ["out.csv", "two.csv", "-"])
def test_a_check_that_fails_writes_nothing(run, folder, target):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    result = run(f"normalize two.csv {target} then check --fail-on missing", status=1)
    assert (result.data, "is not written" in result.errors) == (b"", True)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_check_that_passes_changes_nothing(run):
    expected = run("repair two.csv").data
    assert run("repair two.csv two.csv then check --fail-on missing", report=True).report["passed"]
    assert content("two.csv") == expected


def test_the_report_has_each_step_and_the_summary_is_short(run):
    alone = run("repair damaged_take.csv --all", report=True).report
    result = run(f"repair damaged_take.csv out.csv {LINE}", report=True)
    report = result.report
    assert [step["command"] for step in report["steps"]] == ["repair", "smooth", "interpolate"]
    assert report["steps"][0] == alone
    assert report["tracks"] == report["steps"][-1]["tracks"]
    assert (report["rows"], report["rows_written"]) == (1200, 200)
    assert result.errors.count("found by header") == 1
    # The chain's summary is no longer than the first step's own, but for a table for each other.
    lines = len(run("repair damaged_take.csv --all").errors.splitlines())
    assert len(result.errors.splitlines()) < 1.5 * lines


@pytest.fixture
def day(folder):
    (folder / "in").mkdir()
    for name in ("two.csv", "trajectory.tum"):
        shutil.copy(name, "in")


def test_a_folder_gets_each_files_chain(run, day):
    report = run(f"repair in out {LINE}", report=True).report
    for name in ("two.csv", "trajectory.tum"):
        assert content(f"out/{name}") == run(f"repair {name} {LINE}").data
    assert [len(file["steps"]) for file in report["files"]] == [3, 3]
    assert report["steps"][0]["rows"] == sum(file["rows"] for file in report["files"])


def test_a_check_gates_each_file_of_a_folder(run, day):
    run("normalize in out then check --fail-on missing", status=1)
    assert [file.name for file in Path("out").iterdir()] == ["trajectory.tum"]


def test_a_cluster_gives_the_same_files_and_report(run, day):
    line = f"{LINE} then interpolate --steps 2 then check"
    expected = run(f"repair in here {line}", report=True).report
    options = {"processes": False, "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, host="127.0.0.1", **options) as cluster:
        result = run(f"repair in there {line} --scheduler {cluster.scheduler_address}", report=True)
    for name in ("two.csv", "trajectory.tum"):
        assert content(f"there/{name}") == content(f"here/{name}")
    assert result.report == expected


@pytest.mark.parametrize("name", ["two.csv", "twirl.bvh"])
def test_a_pipe_gives_what_a_file_gives(run, name):
    assert run(f"repair - {LINE}", content(name)).data == run(f"repair {name} {LINE}").data


@pytest.mark.parametrize("line", ["normalize - then sqrt", "convert - --to matrix then sqrt"])
def test_a_live_pipe_gives_rows_before_it_ends(line):
    times, lines = np.arange(1000) / 100, queue.Queue()
    rows = csv(f"time [s],{POSE}", times, motion(times)).encode().splitlines(keepends=True)
    words = [sys.executable, "-m", "rotortool", *line.split(), "--quiet"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        reader = threading.Thread(target=lambda: [lines.put(each) for each in process.stdout])
        reader.start()
        try:
            while rows and lines.qsize() < 10:
                process.stdin.write(rows.pop(0))
                process.stdin.flush()
                time.sleep(0.02)
            assert rows
            process.stdin.writelines(rows)
        finally:
            process.stdin.close()
            reader.join()
    assert (process.returncode, lines.qsize()) == (0, 1001)
