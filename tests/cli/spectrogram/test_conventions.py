"""STFT and mel conventions against librosa, and the settings stored in a .npz."""

import librosa
import numpy as np
import pytest
import soundfile as sf
from conftest import ROOT, difference_db, read


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--n-fft 2048 --hop 300 --win-length 1200 --pad reflect",
         {"n_fft": 2048, "hop_length": 300, "win_length": 1200, "pad_mode": "reflect"}),
        ("--n-fft 1103 --hop 441 --window hamming",
         {"n_fft": 1103, "hop_length": 441, "window": "hamming"}),
        ("--pad none --window blackman", {"center": False, "window": "blackman"}),
        ("--win-length 256 --zero-pad 4", {"win_length": 256}),
    ],
)  # fmt: skip
def test_librosa_arrays_invert_at_their_level_and_place(cli, S, speech, flags, keywords):
    keywords = {"n_fft": 1024, **keywords}
    wanted = librosa.stft(speech, **keywords)
    cli(f"analyze speech.wav -o h.npy --complex {flags}")
    assert difference_db(np.load("h.npy"), wanted) < -120
    np.save("a.npy", abs(wanted))
    audio = cli.audio(f"a.npy --length {len(speech)} {flags}")
    db = difference_db(abs(librosa.stft(audio, **keywords)), abs(wanted))
    assert db < -21
    measured = cli.json(f"measure a.npy out.wav {flags}")["spectral_convergence_db"]
    assert measured == pytest.approx(db, abs=0.01)


def test_lengths_and_the_rate(cli, S, speech):
    cli("invert s.npy -o x.wav", says="22050")
    assert (sf.info("x.wav").frames, sf.info("x.wav").samplerate) == (187 * 256, 22050)
    assert len(cli.audio("s.npy --pad same")) == 188 * 256
    np.save("one.npy", S[:, 40:41])
    assert len(cli.audio("one.npy")) == 0
    assert 0 < abs(cli.audio("one.npy --length 200")).max() < 1
    np.save("h.npy", librosa.stft(speech[:5119], n_fft=4096))
    back = cli.audio("h.npy --length 5119 --init input --iterations 0")
    assert difference_db(back, speech[:5119]) < -100


@pytest.mark.parametrize("layout", ["bins-frames", "frames-bins"])
@pytest.mark.parametrize("leading", [(), (1,), (2,)])
def test_the_complex_output_has_the_inputs_layout(cli, S, layout, leading):
    given = np.broadcast_to(S, (*leading, *S.shape)) * np.arange(1, 1 + np.prod(leading)).reshape(
        *leading, 1, 1
    )
    given = given if layout == "bins-frames" else given.swapaxes(-1, -2)
    np.save("a.npy", given)
    cli("invert a.npy -o h.npy --layout", layout)
    solved = np.load("h.npy")
    assert solved.dtype == np.complex64 and solved.shape == given.shape
    assert difference_db(abs(solved), given) < -110
    assert -40 < cli.json("measure h.npy --layout", layout)["inconsistency_db"] < -24


def test_a_known_phase_and_a_mask(cli, S, speech):
    H = librosa.stft(speech, n_fft=1024)
    mask = np.random.default_rng(0).random(S.shape) < 0.3
    np.save("angles.npy", np.angle(H))
    np.save("mask.npy", mask)
    np.save("h.npy", H)
    audio = cli.audio("s.npy --init angles.npy --method gl --length 48000")
    assert difference_db(audio, speech) < -90
    for flags in ("s.npy --init angles.npy", "h.npy --init random"):
        cli(f"invert {flags} --mask mask.npy -o solved.npy")
        solved = np.load("solved.npy")
        assert difference_db(solved[mask], H[mask]) < -110 < difference_db(solved, H)
    cli("invert s.npy -o x.wav --init input", status=1, says="--init")
    np.save("mask.npy", mask[:, 1:])
    cli("invert h.npy -o x.wav --mask mask.npy", status=1, says="mask.npy: has the shape")


def mel(y, sr, pad="reflect", n_fft=1024, hop=256, win=None, power=1, **bank):
    if pad == "same":
        y = np.pad(y, (n_fft - hop) // 2, mode="reflect")
    centering = {"center": False} if pad == "same" else {"pad_mode": pad}
    sizes = {"n_fft": n_fft, "hop_length": hop, "win_length": win}
    return librosa.feature.melspectrogram(y=y, sr=sr, power=power, **sizes, **centering, **bank)


def tacotron_range(y):
    emphasised = np.append(y[0], y[1:] - 0.97 * y[:-1])
    db = 20 * np.log10(mel(emphasised, 16000, "constant", n_mels=80)) - 20
    return np.clip(8 * (db + 100) / 100 - 4, -4, 4)


MELS = {
    "--preset tacotron2": (22050, lambda y: np.log(mel(y, 22050, n_mels=80, fmax=8000).clip(1e-5))),
    "--preset hifigan": (
        22050, lambda y: np.log(mel(y, 22050, "same", n_mels=80, fmax=8000).clip(1e-5))),
    "--preset bigvgan": (24000, lambda y: np.log(mel(y, 24000, "same", n_mels=100).clip(1e-5))),
    "--preset vocos": (
        24000, lambda y: np.log(mel(y, 24000, n_mels=100, htk=True, norm=None).clip(1e-7))),
    "--preset parallel-wavegan": (24000, lambda y: np.log10(
        mel(y, 24000, n_fft=2048, hop=300, win=1200, n_mels=80, fmin=80, fmax=7600)).T),
    "--preset vocos --n-mels 64 --hop 200 --scale magnitude": (
        24000, lambda y: mel(y, 24000, hop=200, n_mels=64, htk=True, norm=None)),
    "--n-mels 80 --scale power --mel-scale htk": (
        16000, lambda y: mel(y, 16000, "constant", power=2, n_mels=80, htk=True)),
    "--n-mels 80 --scale db --mel-power 2 --mel-norm none": (
        16000, lambda y: 10 * np.log10(mel(y, 16000, "constant", power=2, n_mels=80, norm=None))),
    "--mel --scale db --ref-db 20 --range -4,4 --preemphasis 0.97": (16000, tacotron_range),
}  # fmt: skip


@pytest.mark.parametrize("flags", MELS)
def test_mel_conventions(cli, speech, flags):
    rate, features = MELS[flags]
    sf.write("in.wav", speech, rate)
    wanted = features(speech)
    cli(f"analyze in.wav -o stored.npz {flags}")
    assert difference_db(np.load("stored.npz")["spectrogram"], wanted) < -60
    np.save("mel.npy", wanted)
    audio = cli.audio(f"mel.npy {flags} --sample-rate {rate} --length {len(speech)}")
    assert difference_db(features(audio), wanted) < (-17 if "power" in flags else -22)
    assert cli.json("measure stored.npz out.wav")["spectral_convergence_db"] < -24
    assert np.std(audio) == pytest.approx(np.std(speech), rel=0.25)


@pytest.mark.parametrize("form", ["npy", "var", "espnet"])
def test_statistics_are_undone(cli, speech, form):
    plain = np.log10(mel(speech, 22050, "constant", n_mels=80))
    mean, deviation = plain.mean(1), plain.std(1)
    np.save("plain.npy", plain)
    np.save("normal.npy", (plain - mean[:, None]) / deviation[:, None])
    np.save("npy.npy", [mean, deviation])
    np.savez("var.npz", mean=mean, var=deviation**2)
    wide = plain.astype("f8")
    np.savez("espnet.npz", count=plain.shape[1], sum=wide.sum(1), sum_square=(wide**2).sum(1))
    flags = "--mel --scale log10 --iterations 0 --init random"
    got = cli.audio(f"normal.npy {flags} --stats {form}.np{'y' if form == 'npy' else 'z'}")
    assert difference_db(got, cli.audio(f"plain.npy {flags}")) < -80


def test_own_bank_empty_filters_sharpening_and_extreme_values(cli, S, speech):
    bank = librosa.filters.mel(sr=22050, n_fft=1024, n_mels=60)
    np.save("mel.npy", bank @ S)
    start = "--iterations 2 --init random"
    wanted = cli.audio(f"mel.npy --mel {start}")
    for own in (bank, bank.T):
        np.save("bank.npy", own)
        assert difference_db(cli.audio(f"mel.npy --filterbank bank.npy {start}"), wanted) < -60
    for factor in (1e-20, 1e20):
        np.save("scaled.npy", bank @ S * factor)
        assert difference_db(cli.audio(f"scaled.npy --mel {start}") / factor, wanted) < -60
    np.save("raised.npy", S**1.4)
    sharpened = cli.audio(f"s.npy --sharpen 1.4 {start}")
    assert difference_db(sharpened, cli.audio(f"raised.npy {start}")) < -60
    cli("analyze speech.wav -o many.npz --n-fft 400 --n-mels 128 --mel-scale htk")
    cli.audio("many.npz", says="cover no bin")
    assert cli.json("measure many.npz out.wav")["spectral_convergence_db"] < -20


def test_a_preset_refuses_another_rate(cli, S):
    cli("analyze speech.wav -o x.npy --preset vocos", status=1, says=["16000", "24000"])


def test_npz_needs_no_flags_and_flags_override_it(cli, S, speech):
    np.save("window.npy", np.hanning(402)[1:-1])
    np.save("synthesis.npy", np.ones(400))
    flags = "--n-fft 512 --hop 90 --window window.npy --window-align left --pad full --scale db"
    flags += " --layout frames-bins --synthesis-window synthesis.npy"
    cli(f"analyze speech.wav -o x.npz {flags}")
    cli(f"analyze speech.wav -o x.npy {flags}")
    stored = np.load("x.npz")
    assert (stored["format_version"], stored["hop"], stored["pad"]) == (1, 90, "full")
    assert np.array_equal(stored["spectrogram"], np.load("x.npy"))
    wanted = cli.audio(f"x.npy {flags} --length {len(speech)}")
    assert np.array_equal(cli.audio("x.npz"), wanted) and sf.info("out.wav").samplerate == 16000
    assert len(cli.audio("x.npz --length 100")) == 100
    np.savez("newer.npz", **{**stored, "format_version": 4})
    cli("invert newer.npz -o x.wav", status=1, says="version 4")
    np.savez("odd.npz", **{**stored, "hop": -4})
    cli("invert odd.npz -o x.wav", status=1, says="stored hop")


def test_files_of_format_version_1_still_open(cli):
    """They hold 0.5 sin(0.2 t) for 1000 samples at 8 kHz. Never write them anew."""
    tone = 0.5 * np.sin(0.2 * np.arange(1000))
    cli("reveal", ROOT / "tests/data/concealed-v1.npz", "-o", "x.wav", "--key-seed", 1234)
    assert difference_db(read("x.wav"), tone) < -60
    audio = cli.audio("", ROOT / "tests/data/mel-v1.npz")
    assert sf.info("out.wav").samplerate == 8000 and len(audio) == 1000
    assert np.std(audio) == pytest.approx(np.std(tone), rel=0.15)
    assert abs(np.fft.rfft(audio)).argmax() == pytest.approx(32, abs=2)


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.flac", "PCM_24"), ("a.aiff", "PCM_32"), ("a.WAV", "DOUBLE"), ("a.ogg", "VORBIS")],
)
def test_audio_of_any_format_and_channel_count(cli, speech, name, subtype):
    sf.write(name, np.stack([speech * gain for gain in (1, 0.5, -0.2)]).T, 44100, subtype)
    cli(f"analyze {name} -o x.npz")
    wanted = abs(librosa.stft(read(name), n_fft=1024))
    assert difference_db(np.load("x.npz")["spectrogram"], wanted) < -110
    assert cli.audio("x.npz").shape == (3, len(speech))
