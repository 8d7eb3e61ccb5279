"""The commands beside a batch: --stream, stretch, --missing, window, and the effects."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from conftest import SPEECH, difference_db, read, reference_stft

STREAM = "invert - -o - --stream --n-fft 1024 --lookahead 3"


def test_a_stream_answers_before_its_input_ends(cli, S):
    frames = S.T.tobytes()
    whole = cli(f"{STREAM} --format float", input=frames, says="latency 1536").stdout
    assert difference_db(abs(reference_stft(np.frombuffer(whole, "f4"))), S) < -23
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen(cli.line(f"{STREAM} --format float -q"), **pipes)
    cut = 20 * 513 * 4 + 3  # 20 frames, and 3 bytes of the next float
    process.stdin.write(frames[:cut])
    process.stdin.flush()
    early = process.stdout.read(15 * 256 * 4)
    assert early + process.communicate(frames[cut:])[0] == whole
    rounded = np.frombuffer(cli(STREAM, input=frames).stdout, "<i2") / 32768
    assert abs(rounded - np.frombuffer(whole, "f4")).max() <= 2**-16 + 1e-7
    assert cli.audio("s.npy --stream --lookahead 3").tobytes() == whole
    assert Path("out.wav").read_bytes()[:4] == b"RIFF"


def test_a_stream_takes_phases_and_mel_and_names_what_is_wrong(cli, S, speech):
    H = reference_stft(speech).T.astype("c8")
    out = cli(f"{STREAM} --init input --iterations 0 --format float", input=H.tobytes()).stdout
    assert difference_db(np.frombuffer(out, "f4"), speech[: 187 * 256]) < -100
    cli("analyze speech.wav -o mel.npz --n-mels 80 --scale ln --preemphasis 0.9")
    cli.audio("mel.npz --stream")
    assert cli.json("measure mel.npz out.wav")["spectral_convergence_db"] < -17
    cli(STREAM, input=S.T.tobytes()[:-4], status=1, says="short of a whole")
    cli(STREAM, input=(-S.T).tobytes(), status=1, says="frame 0")
    cli("invert - -o - --stream", status=2, says="--n-fft")
    cli(f"{STREAM} --normalize", status=2, says="--normalize")


@pytest.mark.parametrize("mode", ["", "--stream"])
@pytest.mark.parametrize("speed", [0.25, 0.7, 4])
def test_stretch_keeps_two_sources_where_they_were(cli, mode, speed):
    """Each of two tones keeps its pitch, and its ratio of right to left, sign included."""
    time = np.arange(32000) / 16000
    low, high = 0.3 * np.sin(2 * np.pi * 330 * time), 0.3 * np.sin(2 * np.pi * 1500 * time)
    sf.write("in.wav", np.stack([low + 0.2 * high, -0.5 * low + high]).T, 16000, "FLOAT")
    cli(f"stretch in.wav -o out.wav --speed {speed} {mode}")
    out = read("out.wav")
    assert abs(out.shape[1] - 32000 / speed) <= 1
    spectra = np.fft.rfft(out * np.hanning(out.shape[1]))
    for channel, pitch, balance in ((0, 330, -0.5), (1, 1500, 5)):
        peak = abs(spectra[channel]).argmax()
        assert peak * 16000 / out.shape[1] == pytest.approx(pitch, abs=1.5)
        assert spectra[1, peak] / spectra[0, peak] == pytest.approx(balance, rel=0.01)


def test_stretch_between_pipes(cli, S, speech):
    cli("stretch speech.wav -o file.wav --speed 1.5 --stream --format float")
    flags = "--speed 1.5 --stream --format float --sample-rate 16000"
    piped = cli(f"stretch - -o - {flags}", input=speech.tobytes())
    assert piped.stdout == read("file.wav").tobytes()


def test_a_long_stretch_is_written_as_it_goes(cli):
    """Past 2**20 samples the sink writes directly. A late failure must still leave no file."""
    stereo = np.random.default_rng(0).uniform(-0.9, 0.9, (2**20 + 5, 2)).astype("f4")
    sf.write("in.wav", stereo, 8000, "FLOAT")
    assert cli.json("stretch in.wav -o out.wav --pitch 0 --format float")["samples"] == len(stereo)
    assert np.array_equal(read("out.wav"), stereo.T)
    stereo[-9, 1] = np.nan
    sf.write("in.wav", stereo, 8000, "FLOAT")
    cli("stretch in.wav -o bad.wav --speed 1", status=1, says=["in.wav", "NaN"])
    cli("stretch in.wav -o bad.wav --pitch 49", status=2, says="--pitch")
    assert not any("bad" in name for name in os.listdir())


def test_missing_bins(cli, S, speech):
    """Restoring a tenth of the bins is 60 dB better than leaving them 0, whatever they held."""
    missing = np.random.default_rng(1).random(S.shape) < 0.1
    np.save("missing.npy", missing)
    np.save("weights.npy", np.linspace(1, 0.1, 513))
    np.save("zeros.npy", np.where(missing, 0, reference_stft(speech)))
    np.save("nans.npy", np.where(missing, np.nan, reference_stft(speech)))
    before = difference_db(
        cli.audio("zeros.npy --init input --iterations 0 --length 48000"), speech
    )
    for flags in ("", "--weights weights.npy --magnitude-power 1"):
        restored = cli.audio(f"nans.npy --missing missing.npy --length 48000 {flags}")
        assert difference_db(restored, speech) < before - 60
    cli("invert s.npy -o x.wav --missing missing.npy", status=1, says="no phase")


def test_a_designed_window_is_usable(cli, S):
    """At half overlap the best window is close to a sine window."""
    assert cli.json("window -o w.npy --n-fft 512 --hop 256")["central_share"] > 0.999
    assert difference_db(np.load("w.npy"), np.sin(np.pi * np.arange(512) / 512)) < -25
    cli("analyze speech.wav -o x.npz --n-fft 512 --hop 256 --window w.npy")
    cli.audio("x.npz")
    assert cli.json("measure x.npz out.wav")["spectral_convergence_db"] < -26


@pytest.mark.parametrize(
    ("key", "wrong", "more"),
    [("--key-seed 7", "--key-seed 8", ""), ("--window sqrt-hann", "--window hann", ""),
     ("--key-seed 7", "", f"--root {SPEECH[1] if SPEECH else ''}")],
)  # fmt: skip
def test_conceal_and_reveal(cli, S, speech, key, wrong, more):
    """The right key gives the speech back, and a wrong one noise that is much louder."""
    cli(f"conceal speech.wav -o hidden.npz {key} {more}")
    assert "window" not in np.load("hidden.npz")
    for flags, low, high in ((key, -200, -60), (wrong, 20, 200)):
        cli(f"reveal hidden.npz -o out.wav --format float {flags}")
        assert low < difference_db(read("out.wav"), speech) < high


def test_silence_and_transfer(cli, S, speech):
    cli("analyze speech.wav -o sine.npz --window sine")
    for source in ("speech.wav --window sine", "sine.npz"):
        assert cli.json(f"silence {source} -o silent.npz")["magnitude_sdr_db"] > 70
        silent = np.load("silent.npz")["spectrogram"]
        assert difference_db(abs(silent), np.load("sine.npz")["spectrogram"]) < -70
        heard = cli.audio("silent.npz --init input --iterations 0")
        assert difference_db(heard + speech, speech) < -90
    other = read(SPEECH[2])
    sf.write("other.wav", other, 16000)
    cli("transfer speech.wav other.wav -o out.wav --lambda 0.001 --window sine --format float")
    out, other = read("out.wav"), other[: len(speech)]
    assert out @ other / (other @ other) == pytest.approx(0.0005, rel=0.25)
    sf.write("other.wav", other, 8000)
    cli("transfer speech.wav other.wav -o x.wav --lambda 1", status=1, says="8000 Hz")
    assert not os.path.exists("x.wav")
