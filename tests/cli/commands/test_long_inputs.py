"""analyze, measure and --stream work in blocks: the same results, in memory that does not grow."""

import numpy as np
import pytest
import rephase
import soundfile as sf
from conftest import read

PADS = ["center", "reflect", "same", "full", "none", "same-reflect"]


def flags(options):
    """Python's keywords as the command's flags."""
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())


@pytest.fixture
def stereo(speech):
    """Writes stereo.wav. At hops up to 39 it is longer than a block (2,044 frames of 513 bins)."""
    audio = np.stack([np.tile(speech, 2), np.tile(speech[::-1], 2)])[:, :81801]
    sf.write("stereo.wav", audio.T, 16000)
    return audio


@pytest.mark.parametrize("pad", PADS)
def test_blocks_give_the_whole_signals_analysis(cli, stereo, pad):
    options = {"n_fft": 1024, "hop": 39, "win_length": 900, "pad": pad}
    cli(f"analyze stereo.wav -o h.npy --complex {flags(options)}")
    assert np.array_equal(np.load("h.npy"), rephase.stft(stereo, **options))
    options |= {"n_mels": 40, "preemphasis": 0.97, "sample_rate": 16000}
    cli(f"analyze stereo.wav -o m.npz --layout frames-bins {flags(options)}")
    found = np.load("m.npz")["spectrogram"].swapaxes(1, 2)
    assert np.array_equal(found, rephase.analyze(stereo, **options))


@pytest.mark.parametrize("pad", PADS[:3])
def test_blocks_give_the_whole_items_measures(cli, stereo, pad):
    options = {"n_fft": 1024, "hop": 39, "win_length": 156, "pad": pad}
    H = rephase.stft(stereo[0], **options)
    H *= np.random.default_rng(0).uniform(0.5, 1.5, H.shape).astype("f4")
    np.save("h.npy", H)
    sf.write("short.wav", stereo[0, :-5], 16000)
    found = cli.json(f"measure h.npy short.wav --length 81801 {flags(options)}")
    G = rephase.project(H, length=81801, **options).astype("c16")
    assert found["criterion"] == pytest.approx(np.linalg.norm(G - H) ** 2, rel=1e-6)
    error = abs(rephase.stft(read("short.wav"), **options)).astype("f8") - abs(H)
    wanted = 10 * np.log10((error**2).sum() / (abs(H).astype("f8") ** 2).sum())
    assert found["spectral_convergence_db"] == pytest.approx(wanted, abs=1e-4)


def test_a_bad_value_in_a_later_block_is_named(cli, stereo):
    """The frame or sample is counted from the file's start, not from its block's."""
    H = rephase.stft(stereo[0], hop=32)
    H[5, 2500] = np.nan
    np.save("h.npy", H)
    np.save("s.npy", abs(H))
    sf.write("mono.wav", stereo[0], 16000)
    cli("measure h.npy --hop 32", status=1, says="frame 2500, bin 5")
    cli("measure s.npy mono.wav --hop 32", status=1, says="frame 2500, bin 5")
    stereo[1, 80000] = np.inf
    sf.write("bad.wav", stereo.T, 16000, "FLOAT")
    cli("analyze bad.wav -o x.npy --hop 32", status=1, says="sample 80000")


def test_a_stream_reads_a_large_file_as_it_would_raw_frames(cli, S):
    long = np.tile(S, 12)
    np.save("long.npy", long)
    long.T.tofile("long.f32")
    words = "--stream --n-fft 1024 --lookahead 1"
    assert np.array_equal(cli.audio(f"long.npy {words}"), cli.audio(f"long.f32 {words}"))
