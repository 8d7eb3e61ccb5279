"""Files too large to be held, which several threads read in slabs."""

import numpy as np
import pytest


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_slabs_read_in_parts_give_the_same_bits(cli, S, dtype, order):
    long = np.tile(S, 27)[:, :5003]
    np.save("plain.npy", np.asfortranarray(long))
    np.save("other.npy", np.array(long, dtype, order=order))
    wanted = cli.audio("plain.npy --quality fast --init pghi --threads 1")
    assert np.array_equal(cli.audio("other.npy --quality fast --init pghi --threads 3"), wanted)


@pytest.mark.parametrize("frames", [1500, 5003], ids=["in memory", "in slabs"])
def test_the_first_bad_value_is_named(cli, S, frames):
    long = np.tile(S, 27)[:, :frames].copy()
    long[7, frames // 2 + 100], long[3, -2] = -1, np.nan
    np.save("bad.npy", long)
    cli("invert bad.npy -o x.wav --threads 3", status=1, says=f"frame {frames // 2 + 100}")
