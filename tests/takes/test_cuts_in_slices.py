"""Cuts, lost samples and their events do not depend on where a long take is sliced."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotortool.takes.slicing import ALIGNMENT as SEAM
from tests.support import POSE, assert_close, motion


@pytest.mark.parametrize("command", ["repair --insert", "interpolate --rate 70 --method slerp"])
def test_seams_do_not_show(run, short_slices, command):
    frames = np.delete(np.arange(3 * SEAM), np.r_[100, SEAM + 1 : SEAM + 4, 2 * SEAM + 50])
    rows = motion(frames / 100)
    rows[SEAM + 500 :, 0] += 3
    rows[SEAM - 9 :, 3:] *= -1
    frames[2 * SEAM :] -= frames[2 * SEAM]
    columns = dict(zip(POSE.split(","), rows.T, strict=True))
    pq.write_table(pa.table({"time [s]": frames / 100, **columns}), "in.parquet")
    whole = run(f"{command} in.parquet whole.parquet", report=True).report
    short_slices()
    sliced = run(f"{command} in.parquet sliced.parquet", report=True).report
    assert sliced["events"] == whole["events"]
    assert sliced["tracks"][0]["cuts"] == 2
    assert sliced["tracks"][0].get("inserted") == (5 if "insert" in command else None)
    assert_close(
        *(np.array(pq.read_table(f"{name}.parquet")) for name in ("sliced", "whole")), 1e-9
    )
