"""HDF5's links and versions, and the search for libhdf5 and libmatio."""

import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from front_ends import assert_read_as, assert_refused
from test_archives import QUICK, SMALL, save_hdf5


def test_a_soft_link_is_read_by_name_and_does_not_count_twice(cli):
    with h5py.File("a.h5", "w") as file:
        file["runs/7/mel"] = SMALL
        file["runs/7/relative"] = h5py.SoftLink("mel")
        file["best"] = h5py.SoftLink("/runs/7/mel")
        file["latest"] = h5py.SoftLink("/runs/7")
        file["loop"] = h5py.SoftLink("/loop")
        file["dangling"] = h5py.SoftLink("/absent")
    for key in (None, "best", "/latest/mel", "latest/relative"):
        assert_read_as(cli, "a.h5", SMALL, key)
    for key in ("loop", "dangling", "latest", "absent version"):
        assert_refused(cli, "a.h5", [f"no array named {key}", "runs/7/mel"], key)


def test_a_link_to_another_file_is_not_followed(cli):
    save_hdf5("other.h5", {"mel": SMALL})
    with h5py.File("a.h5", "w") as file:
        file["own"] = 2 * SMALL
        file["spectrogram"] = h5py.ExternalLink("other.h5", "/mel")
        file["root"] = h5py.ExternalLink("other.h5", "/")
        file["soft"] = h5py.SoftLink("/root/mel")
        assert np.array_equal(file["soft"], SMALL)
    for key in ("spectrogram", "root/mel", "soft"):
        assert_refused(cli, "a.h5", [key, "link to another file"], key)
    assert_read_as(cli, "a.h5", 2 * SMALL)


def test_a_name_past_the_limits_of_the_listing_is_read(cli):
    deep, long = "a/" * 12 + "mel", "b" * 300
    with h5py.File("a.h5", "w") as file:
        file[deep], file[long], file["z"] = SMALL, 2 * SMALL, 3 * SMALL
        for group in range(64):  # more than 4096 names, in groups since those are listed sooner
            for name in range(64):
                file[f"many/{group}/{name}"] = h5py.SoftLink("/z")
    for key, values in ((deep, SMALL), (long, 2 * SMALL), ("z", 3 * SMALL)):
        assert_read_as(cli, "a.h5", values, key)


def save_latest(path):
    """With HDF5 2.0 behind h5py, this is a file that no earlier libhdf5 reads."""
    with h5py.File(path, "w", libver="latest") as file:
        file.create_dataset("mel", data=SMALL, compression="gzip")


def test_the_latest_format_is_read_or_named(cli):
    save_latest("a.h5")
    system = subprocess.check_output(["pkg-config", "--modversion", "hdf5"], text=True).strip()
    if system.startswith("1.") and h5py.version.hdf5_version_tuple >= (2,):
        assert_refused(cli, "a.h5", ["mel in a newer format", f"libhdf5 {system}", "libver"])
    else:
        assert_read_as(cli, "a.h5", SMALL)


def test_a_dataset_that_is_too_new_is_listed_beside_the_others(cli):
    with h5py.File("a.h5", "w") as file:
        file["mel"], file["wave"] = SMALL, np.zeros(100)
        address = file["mel"].id.get_offset()
    # A layout message starts with its version, 3; its class, contiguous; and the values' address.
    layout = bytes([3, 1]) + address.to_bytes(8, "little")
    data = Path("a.h5").read_bytes()
    assert data.count(layout) == 1
    Path("a.h5").write_bytes(data.replace(layout, bytes([99]) + layout[1:]))
    assert_refused(cli, "a.h5", ["[mel, wave]"])
    assert_refused(cli, "a.h5", ["mel in a newer format"], "mel")


def hide_libraries(*patterns):
    """Makes a folder of empty files that hide the system's libraries of these names."""
    Path("libraries").mkdir()
    for pattern in patterns:
        for number in range(400):
            Path("libraries", pattern.format(number)).touch()


def provide_library(soname, library):
    """Makes `library` the one that loads as `soname`, and returns the environment for that."""
    Path("libraries", soname).unlink()
    Path("libraries", soname).symlink_to(library)
    return os.environ | {"LD_LIBRARY_PATH": f"{Path('libraries').absolute()}:{library.parent}"}


def test_another_version_of_libhdf5_is_found(cli):
    """h5py's wheel brings a libhdf5 of its own, which is newer than the system's."""
    (library,) = Path(h5py.__file__).parents[1].glob("h5py.libs/libhdf5-*")
    version = library.name.split(".so.")[1].split(".")[0]
    hide_libraries("libhdf5.so.{}", "libhdf5_serial.so.{}")
    save_latest("a.h5")
    with h5py.File("a.h5", "a") as file:
        file["soft"] = h5py.SoftLink("/mel")
        file["external"] = h5py.ExternalLink("b.h5", "/mel")
    save_latest("b.h5")
    nothing = os.environ | {"LD_LIBRARY_PATH": "libraries"}
    cli("invert a.h5 -o x.wav", env=nothing, status=1, says=["libhdf5", "install it"])
    env = provide_library(f"libhdf5.so.{version}", library)
    np.save("a.npy", SMALL)
    wanted = cli.audio(f"a.npy {QUICK}")
    for flags in ("", "--key soft"):
        assert np.array_equal(cli.audio(f"a.h5 {QUICK} {flags}", env=env), wanted)
    cli("invert a.h5 -o x.wav --key external", env=env, status=1, says="link to another file")


@pytest.mark.parametrize("version", [9, 14])
def test_another_name_of_libmatio_is_found(cli, version):
    folder = subprocess.check_output(["pkg-config", "--variable=libdir", "matio"], text=True)
    hide_libraries("libmatio.so.{}")
    env = provide_library(f"libmatio.so.{version}", Path(folder.strip(), "libmatio.so"))
    scipy.io.savemat("a.mat", {"S": SMALL})
    np.save("a.npy", SMALL)
    assert np.array_equal(cli.audio(f"a.mat {QUICK}", env=env), cli.audio(f"a.npy {QUICK}"))
