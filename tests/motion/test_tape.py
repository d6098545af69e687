import numpy as np
import pytest

from rotortool.motion.tape import Tape


@pytest.mark.parametrize("seed", range(5))
def test_a_tape_has_the_rows_that_were_kept_however_it_wraps_and_grows(seed):
    rng, tape = np.random.default_rng(seed), Tape(tracks=3, width=2)
    whole, kept = np.empty((3, 0, 2)), 0
    for step in range(200):
        new = rng.normal(size=(3, rng.integers(0, 5 + step // 4), 2)) * (step % 3 > 0)
        kept = rng.integers(kept, whole.shape[1] + 1)
        tape.append(new.shape[1], kept, new if step % 3 else None)
        whole = np.concatenate([whole, new], axis=1)
        start, stop = np.sort(rng.integers(kept, whole.shape[1] + 1, 2))
        rows = slice(start, stop) if step % 2 else rng.permutation(np.arange(start, stop))
        whole[1:, rows] = rng.normal(size=(2, stop - start, 2))
        tape.write(rows, range(1, 3), whole[1:, rows].transpose(2, 0, 1))
        np.testing.assert_array_equal(tape.read(rows, range(2)), whole[:2, rows].reshape(-1, 2))
        np.testing.assert_array_equal(tape.block(slice(kept, whole.shape[1])), whole[:, kept:])
