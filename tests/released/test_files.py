"""The files that each release wrote, and the windows that its key seeds stand for."""

import numpy as np
import pytest
import rephase
import surface
from conftest import difference_db
from PIL import Image


def each_file(pattern):
    paths = [path for release in surface.RELEASES for path in sorted(release.glob(pattern))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parts[-3]}-{p.stem}")


@each_file("files/*")
def test_a_stored_file_gives_the_same_audio(path):
    got, wanted = surface.audio_of(path), np.load(path.parents[1] / "audio.npz")[path.stem]
    assert got.shape == wanted.shape and difference_db(got, wanted) < -60


@each_file("files/*.npz")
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


def picture_settings(picture):
    """The "name=value ..." in a picture's text chunk."""
    settings = dict(word.split("=") for word in picture.text["rephase"].split())
    return settings | {"ref_db": float(settings["ref_db"])}


@each_file("files/*.png")
def test_the_same_flags_write_a_picture_that_the_release_reads(path):
    surface.write_inputs()
    surface.run(f"{surface.PICTURES[path.stem]} -o now.png", check=True)
    with Image.open("now.png") as now, Image.open(path) as then:
        assert (now.mode, now.size) == (then.mode, then.size)
        assert difference_db(np.asarray(now), np.asarray(then)) < -60
        settings_now, settings_then = picture_settings(now), picture_settings(then)
    assert settings_now.pop("ref_db") == pytest.approx(settings_then.pop("ref_db"), abs=1e-3)
    assert settings_now == settings_then


@pytest.mark.parametrize("release", surface.RELEASES, ids=lambda path: path.name)
def test_key_windows(release):
    windows = np.load(release / "keys.npz")
    assert len(windows) >= 5
    for name, wanted in windows.items():
        got = rephase.key_window(*map(int, name.split("-")))
        assert np.allclose(got, wanted, rtol=1e-14, atol=0), name
