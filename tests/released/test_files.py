"""The files that each release wrote, and the windows that its key seeds stand for."""

import numpy as np
import pytest
import rephase
import surface
from conftest import difference_db

FILES = [path for release in surface.RELEASES for path in sorted(release.glob("files/*.npz"))]
each_file = pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parts[-3]}-{p.stem}")


@each_file
def test_a_stored_file_gives_the_same_audio(path):
    got, wanted = surface.audio_of(path), np.load(path.parents[1] / "audio.npz")[path.stem]
    assert got.shape == wanted.shape and difference_db(got, wanted) < -60


@each_file
def test_the_same_flags_write_a_file_that_the_release_reads(path):
    surface.write_inputs()
    surface.run(f"{surface.STORED[path.stem]} -o now.npz", check=True)
    now, then = np.load("now.npz"), np.load(path)
    assert sorted(now) == sorted(then)
    for name in then:
        assert (now[name].dtype, now[name].shape) == (then[name].dtype, then[name].shape), name
        if name == "spectrogram":
            assert difference_db(now[name], then[name]) < -60
        else:
            assert np.array_equal(now[name], then[name]), name


@pytest.mark.parametrize("release", surface.RELEASES, ids=lambda path: path.name)
def test_key_windows(release):
    windows = np.load(release / "keys.npz")
    assert len(windows) >= 5
    for name, wanted in windows.items():
        got = rephase.key_window(*map(int, name.split("-")))
        assert np.allclose(got, wanted, rtol=1e-14, atol=0), name
