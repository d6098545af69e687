"""`rotortool.process` on pyarrow tables."""

import json

import numpy as np
import pyarrow as pa
import pytest

import rotortool
from rotortool import commands
from rotortool.cli.app import page
from rotortool.library import process as library
from tests.support import PGA3, assert_close, motors, poses


def table(rows):
    return pa.table({"id": np.arange(len(rows)), **dict(zip(PGA3.split(","), rows.T, strict=True))})


def test_a_chunked_table_comes_back_with_its_schema_and_a_report(small_batches):
    small_batches()
    rows = motors(poses(700))
    given = pa.concat_tables([table(3 * rows[:10]), table(3 * rows[10:])])
    given = given.replace_schema_metadata({"lab": "north"})
    result, report = rotortool.process(given, "normalize", alg="pga3")
    assert result.schema == given.schema
    assert result.schema.metadata[b"lab"] == b"north"
    assert result["id"] == given["id"]
    assert_close(np.array(result.columns[1:]).T, rows)
    assert json.loads(json.dumps(report))["tracks"][0]["changed"] == 700


def test_options_are_the_flags_and_results_chain():
    given = table(motors(poses(5)))
    logs, _ = rotortool.process(given, "log")
    back, _ = rotortool.process(logs, "exp")
    same, _ = rotortool.process(given.to_batches()[0], "pow", t=1, on_singular="nan")
    assert_close(np.array(back.columns), np.array(given.columns))
    assert_close(np.array(same.columns), np.array(given.columns))


def test_check_gives_the_table_back_with_a_verdict():
    given = table(2 * motors(poses(5)))
    result, report = rotortool.process(given, "check", fail_on="missing")
    assert result is given
    assert report["passed"] is False


def test_an_empty_table_is_valid():
    result, report = rotortool.process(table(np.empty((0, 8))), "log")
    assert (result.num_rows, result.num_columns, report["rows"]) == (0, 7, 0)


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("normalise", {}, "no command"),
        ("normalize", {"algebra": "pga3"}, "no option"),
        ("normalize", {"alg": "sta"}, "do not fit sta"),
        ("normalize", {"on_singular": "skip"}, "one of error"),
        ("pow", {}, "exponent"),
        ("normalize", {"rate": 100}, 'normalize has no option "rate"'),
        ("check", {"despike": True}, 'check has no option "despike"'),
    ],
)
def test_a_wrong_call_raises(command, options, message):
    with pytest.raises(rotortool.RotortoolError, match=message):
        rotortool.process(table(motors(poses(2))), command, **options)


@pytest.mark.parametrize("command", sorted({*commands.NAMES} - {"diff", "compose", "apply"}))
def test_the_options_are_the_flags_that_a_table_has_use_for(command):
    files = "source files target scheduler in_format out_format separator decimal encoding"
    files += " on_bad_line keep_header exclude config no_config"
    screen = "report events plot quiet version"
    flags = set(page(command).flags)
    assert library.options_of(command) == flags - {*files.split(), *screen.split()}
