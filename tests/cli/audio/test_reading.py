"""Audio files are read whole, or with a warning. ffmpeg writes those that libsndfile cannot."""

import struct
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, read


def ffmpeg(words):
    """Converts speech.wav with these arguments, and returns ffmpeg's standard output."""
    line = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-i", "speech.wav"]
    return subprocess.check_output(line + words.split())


def through(cli, name):
    """The samples that the command reads from a file, and its warnings.

    They come back through the complex STFT and its inverse, which change them only by rounding.
    """
    said = cli(f"analyze {name} -o h.npz --complex").stderr
    return cli.audio("h.npz --init input --iterations 0"), said


def misstate_length(factor):
    """Copies a.mp3 to b.mp3, with the Xing header's count of MPEG frames multiplied by `factor`."""
    data = bytearray(Path("a.mp3").read_bytes())
    at = data.index(b"Xing") + 8  # past the tag and the flags
    struct.pack_into(">I", data, at, int(factor * struct.unpack_from(">I", data, at)[0]))
    Path("b.mp3").write_bytes(data)


def test_mp3_is_read_to_its_end(cli, S, speech):
    ffmpeg("-q:a 2 a.mp3")
    audio, said = through(cli, "a.mp3")
    assert said == "" and difference_db(audio, read("a.mp3")) < -100
    for factor in (0.4, 3):
        misstate_length(factor)
        audio, said = through(cli, "b.mp3")
        assert abs(len(audio) - len(speech)) < 2000 and ("warning" in said) == (factor > 1)
        assert difference_db(audio[:15000], speech[:15000]) < -15
    ffmpeg("-af adelay=0,apad=pad_dur=3 -q:a 2 -write_xing 0 bare.mp3")
    audio, said = through(cli, "bare.mp3")
    assert said == "" and 96000 <= len(audio) < 99000


def test_chained_ogg(cli, speech):
    for name, part, rate in (
        ("a", speech[:20000], 16000),
        ("b", speech[20000:], 16000),
        ("c", speech, 8000),
    ):
        sf.write(f"{name}.ogg", part, rate)
    a, b, c = (Path(f"{name}.ogg").read_bytes() for name in "abc")
    Path("both.ogg").write_bytes(a + b + a)
    audio, said = through(cli, "both.ogg")
    wanted = np.concatenate([read(f"{name}.ogg") for name in "aba"])
    assert said == "" and difference_db(audio, wanted) < -100
    Path("unlike.ogg").write_bytes(a + c)
    audio, said = through(cli, "unlike.ogg")
    assert len(audio) == 20000 and "8000 Hz" in said


def test_headerless_gsm(cli, speech):
    sf.write("a.gsm", speech, 8000, "GSM610", format="RAW")
    audio, said = through(cli, "a.gsm")
    assert said == "" and difference_db(audio, speech) < -10


@pytest.mark.parametrize("extension", ["wav", "rf64", "w64", "aiff", "au", "flac", "ogg", "mp3"])
def test_a_cut_off_file_gives_what_is_there_and_a_warning(cli, speech, extension):
    name = f"a.{extension}"
    sf.write(name, np.tile(speech, 3), 16000)
    whole, said = through(cli, name)
    assert said == ""
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) * 2 // 3])
    audio, said = through(cli, name)
    assert "warning" in said and "cut off" in said and len(speech) < len(audio) < len(whole)
    assert difference_db(audio, whole[: len(audio)]) < -100


@pytest.mark.parametrize("extension", ["wav", "rf64", "aiff", "caf", "flac", "ogg"])
def test_a_comment_is_not_taken_for_a_cut(cli, speech, extension):
    name = f"a.{extension}"
    with sf.SoundFile(name, "w", 16000, 1) as file:
        file.title = "truncated"
        file.comment = "The call was truncated.\n*** truncated by hand ***"
        file.write(speech)
    audio, said = through(cli, name)
    assert said == "" and difference_db(audio, read(name)) < -100


@pytest.mark.parametrize("extension", ["voc", "paf"])
def test_a_cut_that_only_the_log_tells_of(cli, speech, extension):
    name = f"a.{extension}"
    sf.write(name, speech, 16000, "PCM_24" if extension == "paf" else "PCM_16")
    Path(name).write_bytes(Path(name).read_bytes()[:50001])
    assert "cut off" in through(cli, name)[1]


@pytest.mark.parametrize("container", ["wav", "au", "flac", "ogg", "mp3", "aiff"])
def test_what_was_written_to_a_pipe_is_whole(cli, S, speech, container):
    Path("piped").write_bytes(ffmpeg(f"-f {container} -"))
    audio, said = through(cli, "piped")
    assert said == "" and 0 <= len(audio) - len(speech) < 2000


@pytest.mark.parametrize("rate", [65535, 65536, 96000, 96001, 655350, 655360])
def test_flac_is_refused_first_at_the_rates_that_it_lacks(cli, S, rate):
    try:
        sf.write("theirs.flac", S[0], rate)
    except sf.LibsndfileError:
        cli(f"invert absent.npy -o x.flac --sample-rate {rate}", status=1, says=f"{rate} Hz")
    else:
        cli(f"invert s.npy -o x.flac --sample-rate {rate}")
        assert sf.info("x.flac").samplerate == rate
