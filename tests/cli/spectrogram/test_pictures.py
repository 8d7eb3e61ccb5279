"""PNG and JPEG pictures, as Pillow and matplotlib write them."""

import librosa
import matplotlib.image
import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, read, reference_stft
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from test_presets import riffusion

START = "--iterations 0 --init random"


def levels_of(S, top=255):
    return np.round(top * np.clip(1 + 20 * np.log10(S / S.max()) / 80, 0, 1))


def shape_db(audio, S):
    """The spectral convergence at the best level."""
    got = abs(reference_stft(audio))
    return difference_db(got * np.vdot(got, S) / np.vdot(got, got), S)


@pytest.mark.parametrize("mode", ["L", "I;16", "RGB", "RGBA", "LA", "P"])
def test_grey_gives_the_samples_of_its_values(cli, S, mode):
    top = 65535 if mode == "I;16" else 255
    levels = levels_of(S, top)
    np.save("a.npy", levels)
    Image.fromarray(levels[::-1].astype("u2" if top > 255 else "u1")).convert(mode).save("a.png")
    wanted = cli.audio(f"a.npy --scale db --range 0,{top} --min-db -80 --ref-db 30")
    assert np.array_equal(cli.audio("a.png --ref-db 30", says="80 dB"), wanted)
    audio = cli.audio("a.png")
    assert 0.03 < abs(audio).max() < 1 and shape_db(audio, S) < -25


MAPS = ["viridis", "magma", "inferno", "plasma", "cividis", "coolwarm", "jet", "turbo", "hot"]


@pytest.mark.parametrize("name", [*MAPS, "gray", "gray_r", "magma_r"])
def test_colour_maps(cli, S, name):
    levels = levels_of(S)
    Image.fromarray(levels[::-1].astype("u1")).save("grey.png")
    matplotlib.image.imsave("a.png", levels, vmin=-0.5, vmax=255.5, cmap=name, origin="lower")
    said = name.removesuffix("_r").replace("gray", "grey")
    got = cli.audio(f"a.png {START}", says="reversed " * name.endswith("_r") + said)
    assert difference_db(got, cli.audio(f"grey.png {START}")) < -30


@pytest.mark.parametrize("name", ["gray", "viridis"])
@pytest.mark.parametrize("flags", ["", "--preset hifigan --pad center --fmax 11025"])
def test_a_mel_as_a_jpeg(cli, speech, name, flags):
    def bands(y):
        return librosa.feature.melspectrogram(y=y, n_fft=1024, hop_length=256, n_mels=80, power=1)

    M = bands(speech)
    colors = {"vmin": 0, "vmax": 255, "cmap": name, "pil_kwargs": {"quality": 95}}
    matplotlib.image.imsave("a.jpg", levels_of(M), origin="lower", **colors)
    audio = cli.audio(f"a.jpg {flags}", says="80 dB")
    got = bands(audio)
    assert 0.03 < abs(audio).max() < 1
    assert difference_db(got * np.vdot(got, M) / np.vdot(got, got), M) < -15


def test_what_is_no_plain_picture_is_named(cli, S):
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (65, 65, 3), "u1")).save("d.png")
    cli("invert d.png -o x.wav", status=1, says="colour map")
    Image.fromarray(levels_of(S).astype("u1")).save("flipped.png")
    cli("invert flipped.png -o x.wav", says="flip it")


@pytest.mark.parametrize("channels", [1, 2])
def test_riffusion(cli, speech, channels):
    audio = np.array([speech[:22050], speech[22050:44100] / 2])[:channels]
    sizes = 255 - riffusion(audio)
    values = np.round(255 - 255 * sizes / sizes.max()).astype("u1")
    peak = 30e6 * (sizes.max() / 255) ** 4
    planes = [0 * values[0], *values] if channels == 2 else [values[0]] * 3
    picture = Image.fromarray(np.stack(planes, axis=-1)[::-1])
    exif = picture.getexif()
    exif.update({11000: 44100, 11010: 10, 11020: 100, 11030: 400, 11070: 0.25, 11080: float(peak)})
    picture.save("plain.png")
    picture.save("tagged.png", exif=exif)
    picture.save("tagged.jpg", exif=exif, quality=98, subsampling=0)
    np.save("pixels.npy", np.array(picture))
    np.save("values.npy", values)
    wanted = cli.audio(f"values.npy --preset riffusion {START}")
    for line in ("plain.png", "plain.png --preset riffusion", "pixels.npy"):
        assert np.array_equal(cli.audio(f"{line} {START}", says="Riffusion"), wanted)
    for name in ("tagged.png", "tagged.jpg"):
        got = np.atleast_2d(cli.audio(f"{name} --quality fast"))
        assert got.shape == audio.shape and sf.info("out.wav").samplerate == 44100
        assert got.std(axis=1) == pytest.approx(audio.std(axis=1), rel=0.12)


@pytest.mark.parametrize(
    "flags",
    ["", "--n-fft 400 --hop 160 --window window.npy --layout frames-bins", "--preset kaldi",
     "--n-mels 64 --scale power", "--drop nyquist --min-db -120"],
)  # fmt: skip
def test_analyze_writes_a_picture_that_needs_no_flags(cli, speech, flags):
    np.save("window.npy", np.hamming(400))
    sf.write("in.wav", np.stack([speech, speech[::-1] / 3]).T, 16000)
    cli(f"analyze in.wav -o a.png {flags}")
    cli(f"analyze in.wav -o a.npz {flags}")
    picture = Image.open("a.png")
    assert picture.mode == "I;16" and picture.width in np.load("a.npz")["spectrogram"].shape
    wanted = cli.audio(f"a.npz {START}")
    assert cli(f"invert a.png -o out.wav --format float {START}").stderr == ""
    assert sf.info("out.wav").samplerate == 16000 and difference_db(read("out.wav"), wanted) < -50


def test_a_picture_takes_no_phase_and_no_later_version(cli, S):
    cli("analyze speech.wav -o a.png --complex", status=2, says="phase")
    cli("analyze speech.wav -o a.png --mfcc", status=2, says="--mfcc")
    cli("analyze speech.wav -o a.png")
    picture = Image.open("a.png")
    note = PngInfo()
    note.add_text("rephase", picture.text["rephase"].replace("version=2", "version=99"))
    picture.save("later.png", pnginfo=note)
    cli("invert later.png -o x.wav", status=1, says="version 99")


def test_identify_finds_a_pictures_range(cli, speech):
    S = abs(reference_stft(speech, 512, 160))
    levels = np.round(255 * np.clip(1 + 20 * np.log10(S / S.max()) / 100, 0, 1))
    Image.fromarray(levels[::-1].astype("u1")).save("a.png")
    best = cli.json("identify a.png")["candidates"][0]
    assert best["hop"] == 160 and "--min-db -100" in " ".join(best["flags"])
    assert np.array_equal(cli.audio("a.png --identify"), cli.audio("a.png", *best["flags"]))


@pytest.mark.parametrize("flags", ["", "--preset kaldi"])
def test_a_picture_states_version_2_unless_it_needs_more(cli, S, flags):
    cli(f"analyze speech.wav -o a.png {flags}")
    assert Image.open("a.png").text["rephase"].startswith("format_version=2 ")


def test_identify_keeps_the_assumed_range_of_mel_bands_only(cli, speech):
    M = librosa.feature.melspectrogram(y=speech, n_fft=1024, hop_length=256, n_mels=80, power=1)
    Image.fromarray(levels_of(M)[::-1].astype("u1")).save("mel.png")
    cli("invert mel.png -o x.wav --identify", says=["spans 80 dB", "of mel bands"])
    S = abs(reference_stft(speech, 512, 160))
    Image.fromarray(levels_of(S)[::-1].astype("u1")).save("bins.png")
    assert "spans" not in cli("invert bins.png -o x.wav --identify", says="--min-db").stderr


@pytest.mark.parametrize(
    ("rows", "picture_is_mel", "array_is_refused"),
    [(65, False, False), (60, False, False), (64, True, False), (80, True, True)],
)
def test_the_ranks_of_band_counts(cli, S, rows, picture_is_mel, array_is_refused):
    Image.fromarray(levels_of(S[:rows, :50])[::-1].astype("u1")).save("a.png")
    assert ("of mel bands" in cli("invert a.png -o x.wav").stderr) == picture_is_mel
    np.save("a.npy", S[:rows, :50])
    cli("invert a.npy -o x.wav", status=int(array_is_refused))
