"""Plots, as librosa, matplotlib, sox and ffmpeg draw them."""

import re
import subprocess

import imageio_ffmpeg
import librosa
import librosa.display
import matplotlib.image
import matplotlib.style
import numpy as np
import pytest
import rephase
import rephase.dask
import soundfile as sf
from conftest import read, reference_stft
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageOps

RATE = 16000
KNOWN = f"--duration 3 --sample-rate {RATE}"


def likeness(audio, original):
    """The correlation of their mel bands in dB."""

    def bands(y):
        power = librosa.feature.melspectrogram(y=y, sr=RATE, n_fft=1024, hop_length=256, n_mels=80)
        return librosa.power_to_db(power, ref=np.max).ravel()

    assert audio.shape == original.shape
    return np.corrcoef(bands(audio), bands(original))[0, 1]


def decibels(y):
    return librosa.amplitude_to_db(abs(librosa.stft(y)), ref=np.max)


def specshow(values, y_axis="linear", size=None, **options):
    """With axes, labels, a title and a colour bar."""
    figure = Figure(size)
    axes = figure.add_subplot(title="Speech")
    mesh = librosa.display.specshow(
        values, sr=RATE, x_axis="time", y_axis=y_axis, ax=axes, **options
    )
    figure.colorbar(mesh, format="%+2.0f dB")
    return figure


@pytest.mark.parametrize(
    ("style", "name", "saving"),
    [
        ("default", "a.png", {}),
        ("default", "a.png", {"bbox_inches": "tight", "dpi": 250}),
        ("default", "a.png", {"transparent": True}),
        ("default", "a.jpg", {}),
        ("dark_background", "a.png", {}),
        ("dark_background", "a.jpg", {}),
        ("ggplot", "a.png", {}),
        ("seaborn-v0_8", "a.png", {}),
    ],
)
def test_specshow_needs_only_its_duration_and_rate(cli, speech, style, name, saving):
    with matplotlib.style.context(style):
        specshow(decibels(speech)).savefig(name, **saving)
    said = cli(f"invert {name} -o out.wav {KNOWN}").stderr
    for assumed in ("linear axis from 0 to 8000 Hz", "--n-fft 2048 --hop 512", "80 dB in magma"):
        assert assumed in said
    assert "warning" not in said and likeness(read("out.wav"), speech) > 0.95


@pytest.mark.parametrize("cmap", ["coolwarm", "viridis", "gray", "gray_r"])
def test_other_colours_under_a_grid(cli, speech, cmap):
    figure = specshow(decibels(speech), cmap=cmap)
    figure.axes[0].grid("gray" not in cmap)
    figure.savefig("a.png")
    assert likeness(cli.audio(f"a.png {KNOWN}"), speech) > 0.95


@pytest.mark.parametrize("style", ["default", "dark_background"])
@pytest.mark.parametrize("saving", [{}, {"bbox_inches": "tight", "pad_inches": 0}])
def test_a_plot_without_axes(cli, speech, style, saving):
    with matplotlib.style.context(style):
        figure = Figure()
        axes = figure.add_subplot()
        librosa.display.specshow(decibels(speech), ax=axes)
        axes.set_axis_off()
        figure.savefig("a.png", **saving)
    assert likeness(cli.audio(f"a.png {KNOWN}"), speech) > 0.95
    cli("invert a.png -o x.wav -q", says=["warning", "--duration"])


def test_axes_without_a_duration_get_a_warning(cli, speech):
    specshow(decibels(speech)).savefig("a.png")
    cli("invert a.png -o x.wav -q", says=["warning", "is a plot", "--duration"])
    cli("identify a.png", status=1, says=["is a plot", "--duration"])
    assert np.array_equal(cli.audio(f"a.png {KNOWN} --identify"), cli.audio(f"a.png {KNOWN}"))


@pytest.mark.parametrize(
    "flags", ["--overlap 8", "--zero-pad 2", "--window hann", "--n-fft 1024", "--preset librosa"]
)
def test_the_callers_stft_keeps_the_timing(cli, speech, flags):
    specshow(decibels(speech)).savefig("a.png")
    assert likeness(cli.audio(f"a.png {KNOWN} {flags}"), speech) > 0.9


@pytest.mark.parametrize("cmap", ["gray", "viridis"])
def test_a_figure_with_a_border_or_without_its_bottom(cli, speech, cmap):
    specshow(decibels(speech), cmap=cmap).savefig("a.png")
    figure = Image.open("a.png").convert("RGB")
    ImageOps.expand(figure, 2, "dimgray").save("border.png")
    figure.crop((0, 0, figure.width, 426)).save("cut.png")
    for name in ("border", "cut"):
        assert likeness(cli.audio(f"{name}.png {KNOWN}"), speech) > 0.92


def test_a_log_axis(cli, speech):
    specshow(decibels(speech), "log").savefig("librosa.png")
    assert likeness(cli.audio(f"librosa.png {KNOWN} --freq-axis log"), speech) > 0.93
    figure = specshow(decibels(speech))
    figure.axes[0].set(yscale="log", ylim=(50, 8000))
    figure.savefig("plain.png")
    assert likeness(cli.audio(f"plain.png {KNOWN} --freq-axis log --fmin 50"), speech) > 0.93


@pytest.mark.parametrize("y_axis", ["mel", None])
@pytest.mark.parametrize("bands", [80, 128])
def test_a_mel_axis_of_either_kind(cli, speech, y_axis, bands):
    power = librosa.feature.melspectrogram(y=speech, sr=RATE, n_mels=bands, fmax=7000)
    specshow(librosa.power_to_db(power, ref=np.max), y_axis, fmax=7000).savefig("a.png")
    audio = cli.audio(f"a.png {KNOWN} --freq-axis mel --fmax 7000", says=f"--n-mels {bands}")
    assert likeness(audio, speech) > 0.95


def test_a_part_of_the_frequencies(cli, speech):
    figure = specshow(decibels(speech))
    figure.axes[0].set_ylim(1000, 4000)
    figure.savefig("a.png")
    got = abs(reference_stft(cli.audio(f"a.png {KNOWN} --fmin 1000 --fmax 4000")))
    shown = slice(1100 * 1024 // RATE, 3900 * 1024 // RATE)
    assert np.corrcoef(got[shown].ravel(), abs(reference_stft(speech))[shown].ravel())[0, 1] > 0.85
    assert np.sum(got[shown] ** 2) > 0.8 * np.sum(got**2)


def test_specgram(cli, speech):
    figure = Figure()
    figure.colorbar(figure.add_subplot().specgram(speech, Fs=RATE)[-1])
    figure.savefig("a.png")
    said = cli(f"invert a.png -o out.wav {KNOWN}", says=["viridis", "--n-fft 256"]).stderr
    span = np.ptp(figure.axes[0].images[0].get_clim())
    assert float(re.search(r"spans (\d+) dB", said)[1]) == pytest.approx(span, rel=0.2)
    assert likeness(read("out.wav"), speech) > 0.88


@pytest.mark.parametrize("flags", ["", "-r", "-l", "-x 400 -y 257"])
def test_sox(cli, S, speech, flags):
    subprocess.run(f"sox speech.wav -n spectrogram {flags} -o a.png".split(), check=True)
    assert likeness(cli.audio(f"a.png {KNOWN}", says="120 dB"), speech) > 0.97


def test_sox_in_stereo(cli, speech):
    sf.write("two.wav", np.stack([speech, speech[::-1]], axis=1), RATE)
    subprocess.run(["sox", "two.wav", "-n", "spectrogram", "-o", "a.png"], check=True)
    left, right = cli.audio(f"a.png {KNOWN}", says="120 dB in sox")
    assert likeness(left, speech) > 0.97 and likeness(right, speech[::-1]) > 0.97


@pytest.mark.parametrize("options", ["s=1024x512", "s=700x256:legend=0"])
def test_ffmpeg(cli, S, speech, options):
    line = f"-v error -i speech.wav -lavfi showspectrumpic={options} a.png"
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), *line.split()], check=True)
    assert likeness(cli.audio(f"a.png {KNOWN}", says="120 dB in ffmpeg"), speech) > 0.93


def test_flip_turns_a_picture_or_a_plot_over(cli, S, speech):
    db = librosa.amplitude_to_db(S, ref=np.max)
    matplotlib.image.imsave("right.png", db, origin="lower")
    matplotlib.image.imsave("turned.png", db)
    cli("invert turned.png -o x.wav -q", says=["warning", "--flip"])
    assert np.array_equal(cli.audio("turned.png --flip"), cli.audio("right.png"))
    figure = Figure()
    figure.add_subplot().imshow(db, aspect="auto")
    figure.savefig("plot.png")
    cli(f"invert plot.png -o x.wav -q {KNOWN}", says=["warning", "--flip"])
    assert likeness(cli.audio(f"plot.png {KNOWN} --flip"), speech) > 0.95


def test_the_spectrogram_is_found_beside_other_plots(cli, speech):
    figure = Figure()
    above, below = figure.subplots(2)
    above.plot(speech)
    librosa.display.specshow(decibels(speech), ax=below)
    figure.savefig("a.png")
    assert "warning" not in cli(f"invert a.png -o out.wav {KNOWN}").stderr
    assert likeness(read("out.wav"), speech) > 0.93
    above.clear()
    librosa.display.specshow(decibels(speech), ax=above)
    figure.savefig("a.png")
    cli(f"invert a.png -o x.wav -q {KNOWN}", says=["warning", "several plots"])


def test_a_figure_without_a_spectrogram_is_refused(cli, speech):
    for style in ("default", "dark_background"):
        with matplotlib.style.context(style):
            figure = Figure()
            figure.add_subplot().plot(speech[:300])
            figure.savefig(f"{style}.png")
        cli(f"invert {style}.png -o x.wav {KNOWN}", status=1, says="is found")
    figure = Figure()
    figure.text(0.2, 0.5, "Only words")
    figure.savefig("words.png")
    Image.new("RGB", (300, 200), "white").save("white.png")
    Image.new("RGB", (300, 200), "black").save("black.png")
    for name in ("words", "white", "black"):
        cli(f"invert {name}.png -o x.wav {KNOWN}", status=1, says="no plot is found")


def test_the_options_of_plots_are_refused_elsewhere(cli, S):
    for flag in ("--duration 3", "--freq-axis log", "--flip"):
        cli(f"invert s.npy -o x.wav {flag}", status=1, says=["no picture", flag.split()[0]])
    with pytest.raises(rephase.InputError, match="no picture"):
        rephase.invert(S, duration=3)
    cli("analyze speech.wav -o own.png")
    cli("invert own.png -o x.wav --duration 3", status=1, says="no plot")
    cli("invert own.png -o x.wav --duration 0", status=2, says="--duration")


@pytest.mark.parametrize("silence", [0, 255])
def test_silence_around_a_sound_is_no_margin(cli, silence):
    """A picture with a pixel for each cell keeps its meaning, whatever rectangle it shows."""
    levels = np.zeros((257, 200), "u1")
    levels[10:110, 40:160] = np.random.default_rng(0).integers(100, 256, (100, 120))
    Image.fromarray(levels[::-1] ^ np.uint8(silence)).save("a.png")
    np.save("a.npy", levels)
    wanted = cli.audio("a.npy --scale db --range 0,255 --min-db -80 --ref-db 30")
    assert np.array_equal(cli.audio("a.png --ref-db 30"), wanted)


@pytest.mark.parametrize("seed", range(12))
def test_the_area_is_found_to_the_pixel(cli, seed):
    random = np.random.default_rng(seed)
    width, height, left, top = map(int, random.integers((200, 200, 40, 20), (500, 400, 90, 60)))
    line = int(random.integers(0, 3))
    paper, ink = ("white", "black") if seed % 2 else ("black", "white")
    figure = Image.new("RGB", (left + width + 120, top + height + 50), paper)
    draw = ImageDraw.Draw(figure)
    corners = (left - line, top - line, left + width + line - 1, top + height + line - 1)
    draw.rectangle(corners, ink)
    for y in range(top, top + height, 37):
        draw.line((left - 6, y, left, y), ink)
        draw.text((left - 35, y - 5), str(y), ink)
    colors = matplotlib.colormaps["viridis"](random.random((height, width)), bytes=True)
    figure.paste(Image.fromarray(colors[..., :3]), (left, top))
    draw.rectangle((left + width + 20, top, left + width + 40, top + height), "teal", ink)
    figure.save("a.png")
    cli(f"invert a.png -o x.wav {KNOWN} --iterations 0", says=f"{width} by {height} pixels")


def test_python_gives_the_commands_samples(cli, speech):
    specshow(decibels(speech)).savefig("a.png")
    wanted = cli.audio(f"a.png {KNOWN}")
    known = {"duration": 3, "sample_rate": RATE}
    floats = matplotlib.image.imread("a.png")
    for pixels in (floats, floats[..., :3], np.array(Image.open("a.png"))):
        with pytest.warns(RuntimeWarning, match="80 dB in magma"):
            assert np.array_equal(rephase.invert(pixels, **known), wanted)
    np.save("floats.npy", floats)
    assert np.array_equal(cli.audio(f"floats.npy {KNOWN}"), wanted)
    with pytest.warns(RuntimeWarning, match="80 dB in magma"):
        rephase.dask.invert_files("a.png", "out", format="float", client="synchronous", **known)
    assert np.array_equal(read("out/a.wav"), wanted)
    with pytest.warns(RuntimeWarning) as heard:
        rephase.invert(floats)
    assert any("`duration`" in str(warning.message) for warning in heard)


def test_float_pixels_are_a_picture_and_few_frames_are_not(cli, S):
    db = librosa.amplitude_to_db(S, ref=np.max)
    matplotlib.image.imsave("a.png", db, origin="lower")
    colors = matplotlib.colormaps["viridis"](1 + db[::-1] / 80)
    np.save("colors.npy", colors)
    from_file = cli.audio("a.png")
    assert likeness(cli.audio("colors.npy", says="viridis"), from_file) > 0.99
    chunks = np.stack(np.split(S[:, :80] / S.max(), 20, axis=1))  # (20, 513, 4), from 0 to 1
    with pytest.warns(RuntimeWarning):  # of so few frames
        assert rephase.invert(chunks).shape == (20, 3 * 256)
