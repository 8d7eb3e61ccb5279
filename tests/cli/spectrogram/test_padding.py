"""Frames of constant padding are silent. The reference is the audio of the frames without it."""

import numpy as np
import pytest
import rephase
import rephase.dask
from conftest import assert_same_audio, difference_db, read, reference_stft

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:1 of the 128 mel bands")

NOTICE = "constant padding"
PADDED = 60  # frames
GRIFFIN_LIM = {"method": "gl", "init": "zero", "iterations": 2}


@pytest.fixture
def y(speech):
    return (speech[8000:24000] - speech.mean()) / 3  # so that no `range` clips it


def padded(values, value, axis=-1, ends=(0, PADDED)):
    widths = [(0, 0)] * values.ndim
    widths[axis] = ends
    return np.pad(values, widths, constant_values=value)


def level_db(audio):
    return 10 * np.log10(np.mean(np.square(audio, dtype="f8")) + 1e-30)


def assert_sound_then_silence(audio, y):
    assert abs(level_db(audio[: len(y)]) - level_db(y)) < 1.5
    assert level_db(audio[len(y) + 2048 :]) < -150


def ast_input(y):
    return padded(rephase.analyze(y, preset="ast"), 4.2677393 / 9.1379948, axis=0)[None]


def whisper_input(y):
    return rephase.analyze(np.pad(y, (0, PADDED * 160)), preset="whisper")[None]


@pytest.mark.parametrize(
    ("preset", "features"),
    [
        ("ast", ast_input),
        ("whisper", whisper_input),
        ("hifigan", lambda y: padded(rephase.analyze(y, preset="hifigan"), 0)),
        ("styletts", lambda y: padded(rephase.analyze(y, preset="styletts"), 0)),
        ("coqui", lambda y: padded(rephase.analyze(y, preset="coqui"), 0)),
        ("coqui", lambda y: padded(20 * np.log10(abs(reference_stft(y))) * 0.08 + 2.4, 0)),
    ],
)
def test_padding_is_silent_in_every_front_end(cli, y, preset, features):
    np.save("a.npy", features(y))
    done = cli(f"invert a.npy -o out.wav --format float --preset {preset}", says=NOTICE)
    assert "do not fit" not in done.stderr
    audio = read("out.wav")
    assert len(audio) >= len(y) + (PADDED - 1) * 160
    assert_sound_then_silence(audio, y)
    with pytest.warns(RuntimeWarning, match=NOTICE):
        assert_same_audio(rephase.invert(np.load("a.npy"), preset=preset).ravel(), audio)
    with pytest.warns(RuntimeWarning, match=NOTICE):
        rephase.dask.invert_files("a.npy", "dask", format="float", client="sync", preset=preset)
    assert_same_audio(read("dask/a.wav"), audio)


@pytest.mark.parametrize("backend", ["cpu", "opencl"])
@pytest.mark.parametrize("bands", [{}, {"n_mels": 80}])
@pytest.mark.parametrize("ends", [(0, PADDED), (20, 30), (0, 1)])
def test_padding_is_as_if_it_held_silence(y, backend, bands, ends):
    logs = rephase.analyze(y, scale="ln", **bands)
    options = {"scale": "ln", "backend": backend, **bands, **GRIFFIN_LIM}
    wanted = rephase.invert(padded(logs, -np.inf, ends=ends), **options)
    with pytest.warns(RuntimeWarning, match=NOTICE):
        got = rephase.invert(padded(logs, 0, ends=ends), **options)
    assert difference_db(got, wanted) < -100


@pytest.mark.parametrize("dtype", ["f4", "f2"])
@pytest.mark.parametrize("padded_first", [True, False])
def test_padding_before_and_after_a_normalisation_of_each_band(y, padded_first, dtype):
    logs = rephase.analyze(y, preset="hifigan")
    mean, deviation = logs.mean(1, keepdims=True), logs.std(1, keepdims=True)
    if padded_first:
        values = (padded(logs, 0) - mean) / deviation
    else:
        values = padded((logs - mean) / deviation, 0)
    with pytest.warns(RuntimeWarning, match=NOTICE):
        audio = rephase.invert(
            values.astype(dtype), preset="hifigan", stats=np.hstack([mean, deviation]).T
        )
    assert_sound_then_silence(audio, y)


def test_padded_mfccs(y):
    options = {"n_mels": 40, "n_mfcc": 40}
    with pytest.warns(RuntimeWarning, match=NOTICE):
        audio = rephase.invert(padded(rephase.analyze(y, **options), 0), **options)
    assert_sound_then_silence(audio, y)


def test_each_item_and_channel_has_its_own_padding_on_any_threads(cli, speech):
    logs = rephase.analyze(np.tile(speech, 2), preset="hifigan")
    long = np.tile(logs, 7)  # several shares of the survey
    frames = long.shape[1]
    lengths = [frames, 2100, 0]
    batch = np.array([padded(long[:, :n], 0, ends=(0, frames - n)) for n in lengths])
    np.save("a.npy", batch)
    flags = "--preset hifigan --method gl --iterations 1 --format float"
    items = cli.json(f"invert a.npy -o out --batch --threads 3 {flags}", says="item 1")["items"]
    assert [item["padded_frames"] for item in items] == [frames - n for n in lengths]
    np.save("one.npy", batch[1])
    assert not cli(f"invert one.npy -o one.wav --threads 1 -q {flags}").stderr
    assert np.array_equal(read("one.wav"), read("out/a_0001.wav"))
    assert not read("out/a_0002.wav").any()
    np.save("stereo.npy", batch[:2, :, 2050:2150])
    for link in ("on", "off"):
        (item,) = cli.json(f"invert stereo.npy -o out.wav --link {link} {flags}")["items"]
        assert item["padded_frames"] == 50 and not read("out.wav")[1, -5000:].any()


def test_padding_between_patches_and_in_a_stream(cli, y):
    np.save("a.npy", np.concatenate([ast_input(y)] * 2))
    for how in ("", "--stream"):
        audio = cli.audio(f"a.npy --preset ast --join {how}")
        assert_sound_then_silence(audio[: len(y) + (PADDED - 5) * 160], y)


@pytest.mark.parametrize("hop", [128, 256, 512])
@pytest.mark.parametrize("at", [0, 3, 4000, 7936, 8191])
def test_a_click_is_no_padding(at, hop):
    click = np.zeros(8193)
    click[at] = 1
    magnitudes = abs(reference_stft(click, hop=hop)).clip(1e-9)
    options = {"hop": hop, "iterations": 0, "init": reference_stft(click, hop=hop)}
    got = rephase.invert(20 * np.log10(magnitudes), scale="db", floor=1e-9, **options)
    assert difference_db(got, click[:-1]) < -80


def test_silence_at_the_floor_and_flat_magnitudes_are_left_alone(y):
    for preset in ("hifigan", "vggish", "autovc", "kaldi"):
        rephase.invert(
            rephase.analyze(np.pad(y, 5000), preset=preset), preset=preset, **GRIFFIN_LIM
        )
    flat = padded(abs(reference_stft(y)), 3)
    assert level_db(rephase.invert(flat, iterations=0, init="random")[-5000:]) > -40
