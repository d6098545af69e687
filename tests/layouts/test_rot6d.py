"""6D rotations: their order of columns, and how they are made unit."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import assert_close, assert_same_up_to_sign, csv, numbers, quaternions

QUATERNIONS = quaternions(200)
MATRICES = Rotation.from_quat(QUATERNIONS).as_matrix()
COLUMNS = "r11,r21,r31,r12,r22,r32"


def test_it_is_two_columns_one_after_the_other(run):
    text = run("convert - --to rot6d", csv("qx,qy,qz,qw", QUATERNIONS)).text
    assert text.startswith(COLUMNS)
    assert_close(numbers(text), np.hstack([MATRICES[:, :, 0], MATRICES[:, :, 1]]))
    back = numbers(run("convert - --to quaternion", text).text)
    assert_same_up_to_sign(np.roll(back, -1, axis=1), QUATERNIONS)


@pytest.mark.parametrize("roles", ["r11,r12,r13,r21,r22,r23", "r11,r12,r21,r22,r31,r32"])
def test_six_roles_give_any_other_order(run, roles):
    six = np.column_stack([MATRICES[:, int(r[1]) - 1, int(r[2]) - 1] for r in roles.split(",")])
    text = run(f"convert - --columns {roles} --to matrix", csv("", six)).text
    assert_close(numbers(text), MATRICES.reshape(-1, 9))


def test_it_is_made_unit_by_gram_schmidt(run):
    pairs = np.random.default_rng(0).normal(size=(200, 2, 3))
    q, r = np.linalg.qr(pairs.swapaxes(1, 2))
    expected = (q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]).swapaxes(1, 2)
    once = run("normalize -", csv(COLUMNS, pairs.reshape(-1, 6))).text
    assert_close(numbers(once), expected.reshape(-1, 6), 1e-13)
    assert run("normalize -", once).text == once


@pytest.mark.parametrize("row", ["1,2,3,2,4,6", "0,0,0,1,0,0"])
def test_vectors_that_span_no_plane_are_singular(refusal, row):
    assert "parallel" in refusal("normalize -", f"{COLUMNS}\n{row}\n")
