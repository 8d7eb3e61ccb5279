"""Files that are not read. The refusal names their kind, and its advice works."""

import bz2
import gzip
import json
import lzma
import pickle
import re
import sqlite3
import subprocess
import sys
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile as sf
from conftest import difference_db
from front_ends import assert_read_as, assert_refused
from PIL import Image
from test_archives import QUICK, SMALL

WHAT_IS_READ = "reads .npy, .npz, .pt, .safetensors, HDF5, MATLAB, PNG, JPEG and text"


def picture(kind):
    return lambda path: Image.fromarray(SMALL.astype("u1")).save(path, kind)


def sound(kind):
    return lambda path: sf.write(path, np.zeros(2000), 16000, format=kind)


def holding(data):
    return lambda path: Path(path).write_bytes(data)


def zip_of(*names):
    def save(path):
        with zipfile.ZipFile(path, "w") as archive:
            for name in names:
                archive.writestr(name, "1,2,3")

    return save


def save_tar(path):
    with tarfile.open(path, "w") as archive:
        archive.addfile(tarfile.TarInfo("a.npy"))


def save_database(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("create table a (b)")


def save_netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        file.createDimension("bins", 17)


# Words of the refusal, and what writes such a file at a path.
KINDS = {
    **{kind: picture(kind) for kind in ("TIFF", "GIF", "BMP", "WebP", "PDF")},
    "PostScript": picture("EPS"),
    "PGM": picture("PPM"),
    **{f"audio ({kind})": sound(kind) for kind in ("WAV", "FLAC", "Ogg", "AIFF", "CAF", "MP3")},
    "audio (Wave64)": sound("W64"),
    "gzip": holding(gzip.compress(b"1,2,3")),
    "bzip2": holding(bz2.compress(b"1,2,3")),
    "xz": holding(lzma.compress(b"1,2,3")),
    "tar": save_tar,
    "zip file with no .npy": zip_of("a.csv", "b.csv"),
    "Excel": zip_of("[Content_Types].xml", "xl/workbook.xml"),
    "SQLite": save_database,
    "NetCDF": save_netcdf,
    "is a pickle": holding(pickle.dumps(SMALL)),
    "a pickle": holding(pickle.dumps({"mel": SMALL}, 0)),
    "JSON": holding(json.dumps(SMALL.tolist()).encode()),
    "Parquet": holding(b"PAR1\x15\x04\x15\0" + bytes(20) + b"PAR1"),
    "M4A": holding(b"\0\0\0\x1cftypM4A \0\0\2\0"),
    "SVG": holding(b'<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg">\n</svg>\n'),
    "web page": holding(b"\n\n<!DOCTYPE html>\n<html>\n<svg></svg></html>\n"),
    "git lfs pull": holding(b"version https://git-lfs.github.com/spec/v1\nsize 12345\n"),
    "known format, and is not text": holding(SMALL.tobytes()),
    "known format, nor a text matrix": holding(b"just words\n"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_refusal_names_the_kind_and_what_is_read(cli, kind):
    KINDS[kind]("input")
    assert_refused(cli, "input", [kind, WHAT_IS_READ])


def test_a_command_for_audio_names_the_kind_too(cli):
    KINDS["M4A"]("input")
    cli("analyze input -o x.npy", status=1, says=["input", "M4A", "WAV, FLAC"])


@pytest.mark.parametrize("title", ["ID3 take", "PAR1 left", "%PDF- export", "[[mel]]", "RIFF one"])
def test_a_title_may_look_like_a_signature(cli, title):
    np.savetxt("a.txt", SMALL, header=title, comments="")
    assert_read_as(cli, "a.txt", SMALL)


def test_the_members_of_a_zip_file_need_no_extension(cli):
    np.save("a.npy", SMALL)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("notes", "words")
        archive.write("a.npy", "mel")
    assert_read_as(cli, "a.zip", SMALL)


def follow_advice(refusal):
    """Runs the line of Python that a refusal quotes."""
    (line,) = re.findall("`(.*)`", refusal)
    subprocess.run([sys.executable, "-c", line], check=True)


def test_the_advice_on_coquis_statistics_works(cli):
    mean, deviation = np.linspace(1, 2, 80), np.linspace(0.5, 0.25, 80)
    stats = {"mel_mean": mean, "mel_std": deviation, "audio_config": {"sample_rate": 22050}}
    stats |= {"linear_mean": np.zeros(513), "linear_std": np.ones(513)}
    name = "it's a\\scale_stats.npy"  # which Python needs escaped
    np.save(name, stats, allow_pickle=True)
    normal = np.random.default_rng(0).random((80, 9), "f4")
    np.save("normal.npy", normal)
    np.save("plain.npy", normal * deviation[:, None] + mean[:, None])
    says = [name, "Coqui", "--stats stats.npz"]
    follow_advice(cli("invert normal.npy -o x.wav --mel --stats", name, status=1, says=says).stderr)
    flags = "--mel --iterations 0 --init random"
    got, wanted = (
        cli.audio(f"normal.npy --stats stats.npz {flags}"),
        cli.audio(f"plain.npy {flags}"),
    )
    assert difference_db(got, wanted) < -80


@pytest.mark.parametrize(
    ("objects", "says", "then"),
    [
        ({"mel": SMALL, "name": "x", "more": {"a": 1}}, "dict", "plain.npz"),
        (np.array([SMALL[1:], SMALL], object), "list", "plain.npz --key arr_1"),
        (SMALL.astype(object), "table", "plain.npy"),
    ],
)
def test_the_advice_on_other_objects_works(cli, objects, says, then):
    np.save("objects.npy", objects, allow_pickle=True)
    np.save("a.npy", SMALL)
    follow_advice(assert_refused(cli, "objects.npy", ["pickled object", says, then.split()[0]]))
    assert np.array_equal(cli.audio(f"{then} {QUICK}"), cli.audio(f"a.npy {QUICK}"))
