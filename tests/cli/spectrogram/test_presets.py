"""Each preset against its original, or against its formula where that is too large to install."""

import re

import librosa
import numpy as np
import pytest
import rephase
import rephase.dask
import scipy.signal
import soundfile as sf
from conftest import assert_same_audio, difference_db, read, reference_stft
from PIL import Image


def frames_of(y, length, hop):
    return np.lib.stride_tricks.sliding_window_view(y, length)[::hop]


def hann(length):
    return np.hanning(length + 1)[:-1]


def mel(y, sr, n_fft, hop, pad_mode="reflect", **more):
    return librosa.feature.melspectrogram(
        y=y, sr=sr, n_fft=n_fft, hop_length=hop, pad_mode=pad_mode, **{"power": 1, **more}
    )


def bigvgan(y, sr, n_fft, n_mels):
    padded = np.pad(y, 3 * n_fft // 8, "reflect")
    return np.log(mel(padded, sr, n_fft, n_fft // 4, center=False, n_mels=n_mels).clip(1e-5))


def whisper(y, n_mels=80):
    logs = np.log10(mel(y, 16000, 400, 160, n_mels=n_mels, power=2)[:, :-1].clip(1e-10))
    return (np.maximum(logs, logs.max() - 8) + 4) / 4


def triangles_in_mels(bands, fmin, fmax):
    """(257 bins, bands), at 16 kHz."""
    corners = np.linspace(*np.log1p(np.array([fmin, fmax]) / 700), bands + 2)
    bins = np.log1p(np.arange(257) * 16000 / 512 / 700)
    return np.transpose([np.interp(bins, corners[i : i + 3], [0, 1, 0]) for i in range(bands)])


def kaldi_powers(y, window):
    emphasised = scipy.signal.lfilter([1, -0.97], 1, y)
    return abs(np.fft.rfft(frames_of(emphasised, 400, 160) * window, 512)) ** 2


def kaldi(y):
    powers = kaldi_powers(y * 32768, np.hanning(400) ** 0.85)
    return np.log(powers @ triangles_in_mels(80, 20, 8000))


def ast(y, frames=None):
    sums = kaldi_powers(y, np.hanning(400)) @ triangles_in_mels(128, 20, 8000)
    logs = np.log(sums.clip(np.finfo("f4").eps))
    logs = np.pad(logs, ((0, frames - len(logs) if frames else 0), (0, 0)))
    return (logs + 4.2677393) / (2 * 4.5689974)


def vggish(y):
    magnitudes = abs(np.fft.rfft(frames_of(y, 400, 160) * hann(400), 512))
    return np.log(magnitudes @ triangles_in_mels(64, 125, 7500) + 0.01)


def styletts(y):
    sums = mel(y, 16000, 2048, 300, win_length=1200, n_mels=80, htk=True, norm=None, power=2)
    return (np.log(1e-5 + sums) + 4) / 4


def autovc(y):
    sums = mel(y, 16000, 1024, 256, n_mels=80, fmin=90, fmax=7600)
    return np.clip((20 * np.log10(sums.clip(1e-5)) - 16 + 100) / 100, 0, 1).T


def tacotron(y, linear=False):
    y = scipy.signal.lfilter([1, -0.97], 1, y)
    S = abs(librosa.stft(y, hop_length=250, win_length=1000, pad_mode="reflect"))
    S = S if linear else librosa.filters.mel(sr=20000, n_fft=2048, n_mels=80) @ S
    return np.clip((20 * np.log10(S.clip(1e-5)) + 80) / 100, 0, 1)


def matlab(y):
    return np.roll(abs(np.fft.fft(frames_of(y, 128, 32) * hann(128))).T, 63, axis=0)


def riffusion(y):
    bank = {"n_mels": 512, "fmax": 10000, "htk": True, "norm": None}
    return 255 - 255 * (mel(y * 32768, 44100, 17640, 441, win_length=4410, **bank) / 30e6) ** 0.25


SPEECH_BAND = {"n_mels": 80, "fmin": 80, "fmax": 7600}
PRESETS = {
    "librosa": (22050, lambda y: abs(librosa.stft(y))),
    "librosa-mel": (22050, lambda y: librosa.feature.melspectrogram(y=y)),
    "librosa-mel --n-mfcc 60": (22050, lambda y: librosa.feature.mfcc(y=y, n_mfcc=60)),
    "torchaudio": (
        16000, lambda y: abs(librosa.stft(y, n_fft=400, hop_length=200, pad_mode="reflect")) ** 2),
    "torchaudio-mel": (16000, lambda y: mel(y, 16000, 400, 200, htk=True, norm=None, power=2)),
    "scipy --sample-rate 8000": (8000, lambda y: abs(scipy.signal.stft(y)[2])),
    "scipy --sample-rate 8000 --win-length 301 --hop 100 --n-fft 512": (
        8000, lambda y: abs(scipy.signal.stft(y, nperseg=301, noverlap=201, nfft=512)[2])),
    "tensorflow --sample-rate 16000 --win-length 400 --hop 160": (
        16000, lambda y: abs(np.fft.rfft(frames_of(y, 400, 160) * hann(400), 512))),
    "matlab --sample-rate 8000": (8000, matlab),
    "whisper": (16000, whisper),
    "kaldi": (16000, kaldi),
    "coqui": (22050, lambda y: np.clip(
        8 * (20 * np.log10(mel(y, 22050, 1024, 256, n_mels=80)) + 80) / 100 - 4, -4, 4)),
    "tacotron": (20000, tacotron),
    "speecht5": (16000, lambda y: np.log10(mel(y, 16000, 1024, 256, **SPEECH_BAND)).T),
    "audioldm": (16000, lambda y: np.log(mel(y, 16000, 1024, 160, n_mels=64).clip(1e-5))),
    "riffusion": (44100, riffusion),
    "parallel-wavegan-22k": (22050, lambda y: np.log10(mel(y, 22050, 1024, 256, **SPEECH_BAND)).T),
    "bigvgan-22k": (22050, lambda y: bigvgan(y, 22050, 1024, 80)),
    "bigvgan-44k": (44100, lambda y: bigvgan(y, 44100, 2048, 128)),
    "ast": (16000, ast),
    "vggish": (16000, vggish),
    "styletts": (24000, styletts),
    "autovc": (16000, autovc),
}  # fmt: skip


def assert_alike(audio, y, hop):
    """In length, level and alignment."""
    assert abs(len(audio) - len(y)) < hop
    a, b = (x[: min(len(audio), len(y))] for x in (audio, y))
    assert abs(20 * np.log10(a.std() / b.std())) < 1
    a, b = (scipy.signal.fftconvolve(x**2, hann(1000), "same").clip(0) ** 0.5 for x in (a, b))
    lag = scipy.signal.correlate(a - a.mean(), b - b.mean()).argmax() - (len(a) - 1)
    assert abs(lag) < hop / 4


@pytest.fixture
def y(speech):
    return speech[:30123] - speech.mean()


@pytest.mark.filterwarnings("ignore:Empty filters")
@pytest.mark.parametrize("flags", PRESETS)
@pytest.mark.slow
def test_the_originals_features_are_made_and_inverted(cli, y, flags):
    rate, features = PRESETS[flags]
    if flags == "vggish":  # its bank starts at 125 Hz, above this voice's fundamental
        y = scipy.signal.sosfilt(scipy.signal.butter(8, 160, "high", fs=rate, output="sos"), y)
    sf.write("in.wav", y, rate, "FLOAT")
    np.save("theirs.npy", features(y))
    cli(f"analyze in.wav -o ours.npz --preset {flags}")
    ours = np.load("ours.npz")
    assert difference_db(ours["spectrogram"], np.load("theirs.npy")) < -70
    said = cli(f"invert theirs.npy -o out.wav --format float --preset {flags}").stderr
    assert "warning" not in re.sub(r"warning: \d of the 128 mel bands", "", said)
    audio, own_rate = sf.read("out.wav")
    assert own_rate == rate
    assert_alike(audio, y, ours["hop"])
    assert len(cli.audio("ours.npz --quality fast")) == len(y)
    assert cli.json("measure ours.npz out.wav")["spectral_convergence_db"] < -15


@pytest.mark.parametrize(
    ("preset", "features", "hop"),
    [
        ("whisper", lambda y: whisper(y, 128), 160),
        ("whisper", lambda y: whisper(y, 128).T, 160),
        ("tacotron", lambda y: tacotron(y, linear=True), 250),
        ("tacotron", lambda y: tacotron(y, linear=True).T, 250),
        ("librosa", lambda y: abs(librosa.stft(y, n_fft=512)), 128),
        ("scipy", lambda y: abs(scipy.signal.stft(y, nperseg=400)[2]), 200),
    ],
)
def test_a_presets_usual_size_gives_way_to_the_array(cli, y, preset, features, hop):
    np.save("a.npy", features(y))
    assert_alike(cli.audio(f"a.npy --preset {preset}"), y, hop)


def kaldi_spectrogram(y):
    logs = np.log(kaldi_powers(y * 32768, np.hanning(400) ** 0.85))
    logs[:, 0] = np.log(np.square(frames_of(y * 32768, 400, 160)).sum(1))
    return logs


def test_kaldis_linear_spectrogram_has_the_energy_in_place_of_bin_0(cli, y):
    logs = kaldi_spectrogram(y)
    np.save("a.npy", logs)
    assert "warning" not in cli("invert a.npy -o x.wav --preset kaldi").stderr
    audio = cli.audio("a.npy --preset kaldi")
    assert_alike(audio, y, 160)
    assert difference_db(*(np.exp(x[:, 1:] / 2) for x in (kaldi_spectrogram(audio), logs))) < -15
    logs[:, 0] = 0
    assert_same_audio(rephase.invert(logs, preset="kaldi"), audio)
    rephase.dask.invert_files("a.npy", "dask", format="float", client="sync", preset="kaldi")
    assert_same_audio(read("dask/a.wav"), audio)


def test_kaldis_bands_stay_bands_in_257_frames(cli, speech):
    y = speech[: 400 + 256 * 160] - speech.mean()
    powers = kaldi_powers(y * 32768, np.hanning(400) ** 0.85)
    logs = np.log(powers @ triangles_in_mels(40, 20, 8000))
    np.save("a.npy", logs)
    assert_alike(cli.audio("a.npy --preset kaldi"), y, 160)
    np.save("a.npy", np.hstack([np.log(powers.sum(1, keepdims=True)), logs]))
    cli("invert a.npy -o x.wav --preset kaldi -q", says=["41 rows", "energy"])


def test_a_preset_is_the_flags_that_are_listed(cli, y):
    listed = cli.json("presets")["presets"]
    assert {flags.split()[0] for flags in PRESETS} < {preset["name"] for preset in listed}
    assert cli("presets").stdout.decode().count("\n") == len(listed)
    for preset in listed:
        flags = preset["flags"]
        rate = flags[flags.index("--sample-rate") + 1] if "--sample-rate" in flags else 8000
        sf.write("in.wav", y[:9000], int(rate))
        cli("analyze in.wav -o a.npy --preset", preset["name"])
        if "--fill" in flags:  # which only an inversion takes
            del flags[flags.index("--fill") : flags.index("--fill") + 2]
        cli("analyze in.wav -o b.npy", *flags)
        assert np.array_equal(np.load("a.npy"), np.load("b.npy")), preset["name"]


def test_the_peak_under_top_db_is_that_of_a_long_file(cli, speech):
    y = np.concatenate([np.tile(speech, 18) / 3000, speech])
    sf.write("in.wav", y, 16000, "FLOAT")
    cli("analyze in.wav -o a.npy --preset whisper")
    assert abs(np.load("a.npy") - whisper(y)).max() < 1e-3


@pytest.mark.parametrize(
    ("flags", "version"),
    [
        ("", 1),
        ("--preset autovc", 1),
        ("--gain-db 3", 2),
        ("--pad valid", 2),
        ("--window povey", 2),
        ("--preset ast", 2),
        ("--scale log1p", 3),
        ("--mel --mel-rate 8000", 3),
        ("--drop dc-replaced", 3),
    ],
)
def test_a_file_takes_the_lowest_format_version(cli, S, flags, version):
    cli(f"analyze speech.wav -o a.npz {flags}")
    assert np.load("a.npz")["format_version"] == version


@pytest.mark.parametrize(("flags", "version"), [("--scale log1p", 2), ("--preset styletts", 3)])
def test_a_picture_holds_decibels_and_so_only_its_bank_can_need_version_3(cli, y, flags, version):
    sf.write("in.wav", y, 24000, "FLOAT")
    cli(f"analyze in.wav -o a.png {flags}")
    with Image.open("a.png") as picture:
        assert f"format_version={version} " in picture.text["rephase"]
    assert_alike(cli.audio("a.png --quality fast"), y, 300)


@pytest.mark.filterwarnings("ignore:.*`gain_db`")
@pytest.mark.parametrize("level", [1e-12, 1, 1e12])
def test_log1p_is_exact_at_any_level(cli, speech, S, level):
    y = speech[:8000] * np.float32(level)
    magnitudes = abs(reference_stft(y.astype("f8")))
    assert difference_db(rephase.analyze(y, scale="log1p"), np.log1p(magnitudes)) < -90
    start = {"iterations": 0, "init": "zero"}
    for backend in ("cpu", "opencl"):
        got = rephase.invert(np.log1p(magnitudes), scale="log1p", backend=backend, **start)
        assert difference_db(got, rephase.invert(magnitudes, **start)) < -90


def test_log1p_below_zero_is_silence_but_nan_is_refused(cli, S):
    logs = np.log1p(S[:, :40])
    logs[300:] = 0
    np.save("zero.npy", logs)
    logs[300:400], logs[400:] = -0.3, -np.inf
    np.save("below.npy", logs)
    assert np.array_equal(cli.audio("below.npy --scale log1p"), cli.audio("zero.npy --scale log1p"))
    logs[7, 9] = np.nan
    np.save("nan.npy", logs)
    cli("invert nan.npy -o x.wav --scale log1p", status=1, says=["frame 9, bin 7", "NaN"])


def test_a_dropped_row_under_log1p(cli, S):
    np.save("plain.npy", S[1:, :40])
    np.save("logs.npy", np.log1p(S[1:, :40]))
    got = cli.audio(f"logs.npy --scale log1p --drop dc {START}")
    assert difference_db(got, cli.audio(f"plain.npy --drop dc {START}")) < -80


START = "--iterations 0 --init random"


@pytest.mark.parametrize(
    ("flags", "encode"),
    [
        ("--gain-db 40", lambda S: S / 100),
        ("--stft-norm sum --scale power", lambda S: (S / 512) ** 2),
        ("--stft-norm energy", lambda S: S / np.sqrt(384)),
        ("--stft-norm size --scale db", lambda S: 20 * np.log10(S / 32)),
        ("--exponent 0.3 --gain-db 20", lambda S: (S / 10) ** 0.3),
        ("--exponent 2 --scale ln --affine -2,3", lambda S: 3 - 4 * np.log(S)),
        ("--scale log1p", np.log1p),
        ("--scale log1p --gain-db -60", lambda S: np.log1p(1000 * S)),
        ("--sides two", lambda S: np.concatenate([S, S[-2:0:-1]])),
    ],
)
@pytest.mark.parametrize("how", ["--backend cpu", "--backend opencl", "--stream"])
def test_each_step_of_an_encoding_is_undone(cli, S, flags, encode, how):
    np.save("a.npy", encode(S[:, :40]))
    np.save("s.npy", S[:, :40])
    start = "--iterations 0" if how == "--stream" else START
    wanted = cli.audio(f"s.npy {start} {how if how == '--stream' else ''}")
    assert difference_db(cli.audio(f"a.npy {flags} {start} {how}"), wanted) < -50


@pytest.mark.parametrize(
    ("n_fft", "shift"), [(1024, 0), (1024, 512), (1024, 511), (255, 0), (255, 127)]
)
def test_a_mirror_is_seen(cli, speech, n_fft, shift):
    both = abs(np.fft.fft(frames_of(speech, n_fft, n_fft // 4) * hann(n_fft))).T.astype("f4")
    np.save("one.npy", both[: n_fft // 2 + 1])
    wanted = cli.audio(f"one.npy --n-fft {n_fft}")
    both = np.roll(both, shift, axis=0)
    for array, flags in ((both, ""), (both.T, ""), (both + 0j, f"--n-fft {n_fft}")):
        np.save("two.npy", array)
        assert np.array_equal(cli.audio(f"two.npy {flags}", says="--sides"), wanted)
    cli("invert two.npy -o x.wav --init input", status=1, says="--sides")


@pytest.mark.parametrize(("drop", "rows"), [("nyquist", slice(0, -1)), ("dc", slice(1, None))])
def test_a_dropped_row(cli, y, drop, rows):
    S = abs(reference_stft(y))
    np.save("all.npy", S)
    np.save("fewer.npy", S[rows])
    cli("invert fewer.npy -o x.wav -q", says=["--drop", "1022"])
    cli("invert fewer.npy -o x.wav --n-fft 1024", status=1, says="--drop")
    assert "--drop" not in cli("invert fewer.npy -o x.wav --n-fft 1022").stderr
    full, got = (
        difference_db(abs(reference_stft(cli.audio(line)))[rows], S[rows])
        for line in ("all.npy", f"fewer.npy --drop {drop}")
    )
    assert got < full + 1


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_constant_band_is_its_mean(cli, speech, value):
    plain = np.log(mel(speech, 22050, 1024, 256, n_mels=80)).astype("f8")
    plain[-1] = -7.3
    normal = (plain - plain.mean(1, keepdims=True)) / plain.std(1, keepdims=True).clip(1e-9)
    normal[-1] = value
    np.save("plain.npy", plain)
    np.save("normal.npy", normal)
    squares = (plain**2).sum(1) - 1e-4 * (np.arange(80) == 79)  # as float32 sums leave it
    np.savez("stats.npz", count=plain.shape[1], sum=plain.sum(1), sum_square=squares)
    got = cli.audio(f"normal.npy --mel --scale ln {START} --stats stats.npz")
    assert difference_db(got, cli.audio(f"plain.npy --mel --scale ln {START}")) < -80
