"""Files past 4 MiB, which stay on disk while threads read them (tools/io/arrays/slab.h)."""

import numpy as np
import pytest


def test_slabs_read_in_parts_give_the_same_bits(cli, S):
    long = np.tile(S, 12)[:, :2203]
    flags = "--method lws --iterations 1 --init pghi"
    np.save("plain.npy", np.asfortranarray(long))
    wanted = cli.audio(f"plain.npy {flags} --threads 1")
    for dtype, order in (("<f4", "C"), (">f8", "C"), (">f4", "F")):
        np.save("other.npy", np.array(long, dtype, order=order))
        assert np.array_equal(cli.audio(f"other.npy {flags} --threads 3"), wanted)


@pytest.mark.parametrize("frames", [1500, 5003], ids=["in memory", "in slabs"])
def test_the_first_bad_value_is_named(cli, S, frames):
    long = np.tile(S, 27)[:, :frames].copy()
    long[7, frames // 2 + 100], long[3, -2] = -1, np.nan
    np.save("bad.npy", long)
    cli("invert bad.npy -o x.wav --threads 3", status=1, says=f"frame {frames // 2 + 100}")
