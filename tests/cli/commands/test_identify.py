"""identify, and what invert says when it guesses or when the values do not fit."""

import os

import librosa
import numpy as np
import pytest
import rephase
import scipy.ndimage
import scipy.signal
from conftest import reference_stft

SCALES = {
    "magnitude": lambda S: S,
    "power": np.square,
    "db": lambda S: 20 * np.log10(S),
    "ln": np.log,
    "log10": np.log10,
}


def flags_of(candidate):
    return " ".join(candidate["flags"])


@pytest.mark.parametrize(
    ("n_fft", "hop", "win_length", "window", "scale", "layout"),
    [
        (1024, 256, 1024, "hann", "magnitude", "bins-frames"),
        (512, 160, 400, "hann", "power", "frames-bins"),
        (2048, 300, 1200, "hamming", "db", "bins-frames"),
        (1024, 237, 1024, "blackman", "ln", "frames-bins"),
        (400, 200, 400, "hann", "log10", "bins-frames"),
    ],
)
def test_the_settings_are_found(cli, speech, n_fft, hop, win_length, window, scale, layout):
    truth = {"n_fft": n_fft, "hop": hop, "win_length": win_length, "window": window}
    S = abs(librosa.stft(speech, n_fft=n_fft, hop_length=hop, win_length=win_length, window=window))
    np.save("a.npy", SCALES[scale](S if layout == "bins-frames" else S.T))
    found = cli.json("identify a.npy")["candidates"]
    assert found[0].items() >= {**truth, "scale": scale, "layout": layout}.items()
    confidences = [candidate["confidence"] for candidate in found]
    assert confidences == sorted(confidences, reverse=True) and 0.2 < sum(confidences) < 1.001
    audio = cli.audio("a.npy", *found[0]["flags"])
    assert np.std(audio) == pytest.approx(np.std(speech), rel=0.05)


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        (lambda S: S[:-1], "--drop nyquist"),
        (lambda S: S[1:], "--drop dc"),
        (lambda S: np.fft.fftshift(np.concatenate([S, S[-2:0:-1]]), 0), "--sides centered"),
        (np.log1p, "--scale log1p"),
        (lambda S: np.stack([0 * S, S**0.3]), "--exponent 0.3"),
        (
            lambda S: np.clip(1 + 20 * np.log10(S / S.max()) / 100, 0, 1),
            "--range 0,1 --min-db -100",
        ),
    ],
)
def test_rows_and_ranges_are_found(cli, speech, change, flags):
    np.save("a.npy", change(abs(reference_stft(speech, 512, 128))))
    best = cli.json("identify a.npy")["candidates"][0]
    assert flags in flags_of(best) and (best["n_fft"], best["hop"]) == (512, 128)


@pytest.mark.parametrize("flags", ["--min-db -60", "--range 0,1 --min-db -60"])
def test_a_scale_that_is_partly_given_is_completed(cli, speech, flags):
    S = abs(reference_stft(speech, 512, 128))
    np.save("a.npy", np.clip(1 + 20 * np.log10(S / S.max()) / 60, 0, 1))
    best = cli.json(f"identify a.npy {flags}")["candidates"][0]
    assert (best["hop"], best["win_length"], best["scale"]) == (128, 512, "db")


@pytest.mark.parametrize("preset", ["whisper", "kaldi", "audioldm", "speecht5"])
def test_mel_presets_are_ranked(cli, S, preset):
    cli(f"analyze speech.wav -o a.npy --preset {preset}")
    found = cli.json("identify a.npy")["candidates"]
    assert any(f"--preset {preset}" in flags_of(candidate) for candidate in found[:2])


@pytest.mark.parametrize("preset", ["tacotron2", "autovc"])
@pytest.mark.parametrize("frames", [81, 129, 180])  # 81 and 129 are as many as an FFT has bins
def test_smooth_mel_bands_are_taken_for_mel(cli, speech, preset, frames):
    rate = 22050 if preset == "tacotron2" else 16000
    audio = librosa.resample(speech, orig_sr=16000, target_sr=rate)
    bands = rephase.analyze(audio, preset=preset, layout="bins-frames")[:, :frames]
    np.save("a.npy", scipy.ndimage.gaussian_filter(bands, 0.6).T)
    best = cli.json("identify a.npy")["candidates"][0]
    assert "--preset" in best["flags"] and best["layout"] == "frames-bins"
    is_too_short_to_tell = frames < 100 and best["confidence"] < 0.5
    assert preset in best["flags"] or is_too_short_to_tell


@pytest.mark.parametrize(("preset", "frames"), [("whisper", 3000), ("ast", 1024)])
def test_padding_is_ignored(cli, speech, preset, frames):
    if preset == "whisper":  # it pads the audio, and AST the features before their normalisation
        bands = rephase.analyze(np.pad(speech, (0, 160 * frames - len(speech))), preset=preset)
    else:
        bands = rephase.analyze(speech, preset=preset)
        bands = np.pad(bands, ((0, frames - len(bands)), (0, 0)), constant_values=4.2677 / 9.138)
    np.save("a.npy", bands[None])
    best = cli.json("identify a.npy")["candidates"][0]
    assert f"--preset {preset}" in flags_of(best) and best["confidence"] > 0.5


def test_a_bank_that_is_in_no_list_gives_a_guess(cli, speech):
    sizes = {"sr": 16000, "n_fft": 800, "hop_length": 200, "n_mels": 80, "fmin": 55, "fmax": 6500}
    bands = np.log(librosa.feature.melspectrogram(y=speech, power=1, **sizes) + 1e-5)
    np.save("a.npy", scipy.ndimage.gaussian_filter(bands, 0.6))
    found = cli.json("identify a.npy")
    assert found["candidates"][0]["confidence"] < 0.5 and "only guesses" in found["remark"]
    cli("invert a.npy -o x.wav --identify -q", says=["warning", "can only guess"])


def test_smooth_bins_get_no_confidence(cli, S):
    np.save("a.npy", scipy.ndimage.gaussian_filter(np.log(S), 1.5))
    assert all(one["confidence"] < 0.5 for one in cli.json("identify a.npy")["candidates"])


def test_constant_q_is_named(cli, speech):
    audio = librosa.resample(speech, orig_sr=16000, target_sr=22050)
    values = librosa.amplitude_to_db(abs(librosa.cqt(audio)))
    np.save("a.npy", values)
    found = cli.json("identify a.npy")
    assert found["candidates"] == [] and "constant-Q" in found["remark"]
    cli("invert a.npy -o x.wav --identify", status=1, says=["constant-Q", "not supported"])
    assert cli.json("identify a.npy --mel")["candidates"]
    with pytest.warns(RuntimeWarning, match="constant-Q"):
        assert rephase.identify(values) == []


@pytest.mark.parametrize("kind", ["random", "rayleigh", "standard_normal"])
@pytest.mark.parametrize("rows", [513, 80])
def test_nothing_fits_noise(cli, kind, rows):
    np.save("a.npy", getattr(np.random.default_rng(0), kind)(size=(rows, 200)))
    assert b"nothing fits" in cli("identify a.npy").stdout
    assert cli.json("identify a.npy")["candidates"] == []
    cli("invert a.npy -o x.wav --identify", status=1, says="nothing fits")


def test_bad_input_is_named(cli, S):
    np.save("short.npy", S[:, :5])
    cli("identify short.npy", status=1, says="frames")
    S[3, 4] = np.nan
    np.save("nan.npy", S)
    cli("identify nan.npy", status=1, says="NaN")


def test_invert_applies_it_to_each_file_and_to_what_was_not_set(cli, speech):
    os.mkdir("in")
    for hop in (100, 160):
        np.save(f"in/{hop}.npy", abs(reference_stft(speech, 512, hop)) ** 2)
    items = cli.json("invert in -o out --identify", says="found")["items"]
    assert [item["samples"] for item in items] == [48000, 48000]
    assert len(cli.audio("in/100.npy --identify --hop 104", says="--scale power")) == 480 * 104
    text = cli("identify in/100.npy --window hann --threads 1").stdout.decode()
    assert "--hop 100" in text and "--window hann" in text and "sample rate" in text


def test_one_notice_says_what_was_assumed(cli, S, speech):
    np.save("mel.npy", librosa.power_to_db(librosa.feature.melspectrogram(y=speech)))
    said = cli(
        "invert mel.npy -o x.wav --mel --scale db", says=["--n-fft 1024", "--hop 256"]
    ).stderr
    assert said.count("assuming") == 1 and "--mel-power 1" in said and "identify" in said
    assert cli("invert mel.npy -o x.wav --preset librosa-mel --scale db").stderr == ""
    assert np.std(cli.audio("mel.npy --preset librosa-mel --scale db")) == pytest.approx(
        np.std(speech), rel=0.12
    )
    np.save("t.npy", S)
    assert cli("invert s.npy t.npy -o out").stderr.count("assuming") == 1
    assert cli("invert s.npy -o x.wav --quiet").stderr == ""
    told = "--sample-rate 16000 --hop 256 --window hann --scale magnitude"
    assert cli(f"invert s.npy -o x.wav {told}").stderr == ""


def test_the_axis_that_can_be_bands(cli, speech):
    M = librosa.feature.melspectrogram(
        y=np.tile(speech, 3), n_fft=1024, hop_length=256, n_mels=80, power=1
    )
    np.save("long.npy", M.T)
    assert len(cli.audio("long.npy --mel", says="--layout frames-bins")) == 256 * (M.shape[1] - 1)
    np.save("short.npy", M.T[:173])
    cli("invert short.npy -o x.wav --mel", says=["--layout bins-frames", "warning", "173 mel"])


@pytest.mark.parametrize("rows", [20, 40, 64, 84, 96, 256])
def test_few_rows_with_no_flags_get_a_warning(cli, S, rows):
    np.save("a.npy", S[:rows])
    cli("invert a.npy -o x.wav -q", says=["warning", "--mel", "--mfcc", "constant-Q", "identify"])


@pytest.mark.parametrize(
    ("scale", "flags", "says"),
    [
        ("magnitude", "--hop 512", "--hop"),
        ("magnitude", "--hop 128", "--hop"),
        ("magnitude", "--scale power", "--scale"),
        ("magnitude", "--scale db", "--scale"),
        ("power", "", "--scale"),
        ("ln", "--scale log10", "--scale"),
        ("log10", "--scale ln", "--scale"),
        ("db", "--scale ln", "--scale"),
    ],
)
def test_a_misfit_gets_a_warning(cli, S, scale, flags, says):
    np.save("a.npy", SCALES[scale](S))
    item = cli.json(f"invert a.npy -o x.wav -q --normalize {flags}", says="identify")["items"][0]
    assert [f"not fit this {says}" in text for text in item["warnings"]] == [True]


def test_what_models_give_gets_no_warning(cli, S):
    noise = np.random.default_rng(0).standard_normal(S.shape)
    time = np.arange(48000)
    arrays = [S * 10 ** (db * noise / 20) for db in (1, 3, 6)]
    for sigma in (0.5, 1, 2, (0, 0.5), (0, 1), (1, 0)):
        smooth = np.exp(scipy.ndimage.gaussian_filter(np.log(S), sigma))
        arrays += [smooth, smooth * 10 ** (noise / 20), scipy.ndimage.gaussian_filter(S, sigma)]
    for y in (np.sin(0.1 * time), np.sin(2e-5 * time**2), time % 160 == 0):
        arrays.append(abs(reference_stft(y / 2)))
    for array in arrays:  # each alone, since a batch tries out only a few
        np.save("a.npy", array)
        assert cli("invert a.npy -o x.wav -q --normalize --iterations 0").stderr == ""


def test_an_odd_level_gets_a_warning(cli, S, speech):
    np.save("quiet.npy", abs(scipy.signal.stft(speech)[2]))
    for how in ("", "--stream"):
        cli(f"invert quiet.npy -o x.wav -q --hop 128 {how}", says=["nearly silent", "identify"])
    cli("invert s.npy -o x.wav -q --format float --gain-db 60", says=["full scale", "identify"])
    assert cli("invert quiet.npy -o x.wav -q --hop 128 --normalize").stderr == ""
    np.save("items.npy", [S[:, :20] / 1e4] * 9)
    assert cli("invert items.npy -o out --batch -q", says="4 more").stderr.count("silent") == 6
