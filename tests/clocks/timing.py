"""Takes whose x is the time in seconds, so that a misread clock shows in their positions."""

import csv
import io

import numpy as np

from tests.support import POSE, assert_close, numbers


def take(names, times, seconds, lost=()):
    """Return a CSV text with these cells for each row's time, and its `seconds` as its x."""
    poses = (",,,,,," if i in lost else f"{s},0,0,0,0,0,1" for i, s in enumerate(seconds))
    rows = (f"{time},{pose}\n" for time, pose in zip(times, poses, strict=True))
    return f"{names},{POSE}\n" + "".join(rows)


def times_of(text):
    """Return the text of each row before its pose."""
    return [line.rsplit(",", 7)[0] for line in text.splitlines()[1:]]


def xs_of(text):
    """Return the column x of a CSV text."""
    rows = list(csv.reader(io.StringIO(text)))
    return np.array([row[rows[0].index("x")] for row in rows[1:]], float)


def seconds_of(run, text, flags=""):
    """Return the times that a text gets when it is converted to TUM."""
    return numbers(run(f"convert - --to tum {flags}", text).text, " ")[:, 0]


def assert_halves_its_steps(run, names, times, step, flags=""):
    """Assert that interpolating every second row gives back the others, and reads them as meant."""
    seconds = np.arange(len(times)) * step
    result = run(f"interpolate - --rate {1 / step} {flags}", take(names, times[::2], seconds[::2]))
    assert times_of(result.text) == list(times)
    assert_close(xs_of(result.text), seconds, 1e-9)
    assert "warning" not in result.errors.lower()
    read = seconds_of(run, result.text, flags)
    assert_close(read - read[0], seconds, 1e-6)
