"""Every audio container that the command writes, read back by ffmpeg instead of libsndfile."""

import re
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from conftest import difference_db, read

LOSSLESS = ["wav", "flac", "aiff", "aif", "caf", "w64", "rf64", "au"]
# The largest error that each --format may cause: one step of its integers.
STEPS = {"pcm16": 2.0**-15, "pcm24": 2.0**-23, "float": 0}


def decode(path):
    """The audio (channels, samples) and the rate that ffmpeg reads. It must report no error."""
    line = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-loglevel", "level+info", "-xerror"]
    line += ["-err_detect", "crccheck+explode", "-i", path, "-f", "f32le", "-"]
    done = subprocess.run(line, capture_output=True)
    log = done.stderr.decode()
    assert done.returncode == 0 and "[error]" not in log, log
    rate, layout = re.search(r"Audio: .*?, (\d+) Hz, (mono|stereo|1 ch|2 ch)", log).groups()
    channels = 1 if layout in ("mono", "1 ch") else 2
    return np.frombuffer(done.stdout, "<f4").reshape(-1, channels).T, int(rate)


def check(path, wanted, step):
    """Asserts that the file holds `wanted` at 16 kHz: within `step`, or roughly if it is Ogg."""
    got, rate = decode(path)
    wanted = np.atleast_2d(wanted)
    assert rate == 16000 and len(got) == len(wanted)
    if path.endswith(".ogg"):  # ffmpeg does not trim every Vorbis stream's last block
        assert abs(got.shape[1] - wanted.shape[1]) <= 1024
        assert difference_db(got[:, :40000], wanted[:, :40000]) < -15
        assert np.atleast_2d(read(path)).shape == wanted.shape
    else:
        assert got.shape == wanted.shape and abs(got - wanted).max() <= step


def test_the_list_of_containers_is_whole(cli, S):
    listed = cli("invert s.npy -o x.unknown", status=2).stderr
    assert set(re.search(r"one of (\S+)", listed)[1].split("|")) == {*LOSSLESS, "ogg"}


@pytest.mark.parametrize("extension", [*LOSSLESS, "ogg"])
def test_a_second_decoder_reads_what_invert_writes(cli, S, extension):
    np.save("stereo.npy", np.stack([S, S[:, ::-1]]))
    for source in ("s.npy", "stereo.npy"):
        wanted = cli.audio(source)
        for form, step in STEPS.items():
            if (extension, form) != ("flac", "float"):
                cli(f"invert {source} -o x.{extension} --format {form} --sample-rate 16000")
                check(f"x.{extension}", wanted, step)


@pytest.mark.parametrize("extension", [*LOSSLESS, "ogg"])
def test_a_second_decoder_reads_what_a_stream_writes(cli, S, extension):
    wanted = cli.audio("s.npy --stream")
    cli(f"invert s.npy -o x.{extension} --stream --sample-rate 16000")
    check(f"x.{extension}", wanted, STEPS["pcm16"])


@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "caf", "rf64", "ogg"])
def test_no_samples_make_a_valid_file(cli, S, extension):
    """ffmpeg opens no empty W64 or AU file, whoever wrote it."""
    cli(f"invert s.npy -o x.{extension} --length 0")
    assert decode(f"x.{extension}")[0].size == 0


def test_ogg_has_the_same_bytes_each_time_and_its_own_serial_number(cli, S):
    np.save("long.npy", np.tile(S, 23))  # written as it arrives, in parts that follow the threads
    for name, source, threads in (("a", "long", 1), ("b", "long", 2), ("c", "s", 1)):
        cli(f"invert {source}.npy -o {name}.ogg --iterations 0 --threads {threads}")
    a, b, c = (Path(f"{name}.ogg").read_bytes() for name in "abc")
    serial_number = slice(14, 18)  # in the first page's header
    assert a == b and a[serial_number] != c[serial_number]


def test_a_rate_that_vorbis_lacks_is_refused(cli, S):
    cli("invert s.npy -o top.ogg --sample-rate 200000")
    assert decode("top.ogg")[1] == 200000
    cli("invert s.npy -o x.ogg --sample-rate 200001 --length 0", status=1, says="200001 Hz")
    assert not Path("x.ogg").exists()
