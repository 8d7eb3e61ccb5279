"""Time-scaling and pitch shifting, against signals whose true result is known."""

import os
import pty
import re
import subprocess
import sys
from functools import partial

import librosa
import numpy as np
import pytest
import rephase
import soundfile as sf
from conftest import ROOT, difference_db, read

sys.path.append(str(ROOT / "tools/bench"))
from scores import Score

RATE = 16000


def streamed(y, speed=1.0, **options):
    """As `rephase.stretch`, but through a `Stretcher`."""
    stretcher = rephase.Stretcher(speed, **options)
    return np.concatenate([stretcher.push(y), stretcher.flush()], axis=-1)


def tone(hertz, seconds=2, rate=RATE):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def tone_errors_db(audio, hertz, rate=RATE):
    """Compares audio with `tone`, in whatever phase fits best.

    Returns what is left after that steady tone is taken out, and the error of its level, in dB.
    """
    turns = np.exp(2j * np.pi * hertz * np.arange(len(audio)) / rate)
    amplitude = 2 * np.mean(audio * turns.conj())
    return difference_db(audio, (amplitude * turns).real), abs(20 * np.log10(abs(amplitude) / 0.5))


@pytest.mark.parametrize(("rate", "speed"), [(16000, 0.5), (44100, 0.7), (16000, 1.4), (22050, 2)])
@pytest.mark.parametrize("seed", [10, 11])
def test_tones_and_hits_in_one_output(rate, speed, seed):
    """A `Score` is synthetic music that can be rendered at any speed, which gives the truth."""
    score = Score(seed, rate, 3)
    audio, truth = score.render(), score.render(speed)
    # Another take of the same score shows what other phases alone cost in this measure.
    lost_phases = score.tones_db(score.render(speed, take=1), truth)
    for stretch, margin_db in ((rephase.stretch, 4), (streamed, 6)):
        out = stretch(audio, speed, sr=rate)
        assert len(out) == len(truth)
        assert score.tones_db(out, truth) < min(lost_phases + margin_db, -10)
        assert 0.6 < score.hit_ms(out, speed) / score.hit_ms(truth, speed) < 1.1
    blurred = rephase.stretch(audio, speed, n_fft=rate // 10)  # a given STFT is used alone
    assert score.hit_ms(blurred, speed) > 1.1 * score.hit_ms(out, speed)


@pytest.mark.parametrize("hertz", [41, 440, 3500])
@pytest.mark.parametrize(("speed", "pitch"), [(0.5, 0), (1, -12), (1, 0.3), (1.4, 12), (2, 12)])
def test_a_tone_keeps_its_pitch_and_level(hertz, speed, pitch):
    for stretch in (rephase.stretch, streamed):
        out = stretch(tone(hertz, 3 * speed), speed, pitch=pitch, sr=RATE)
        error, level = tone_errors_db(out[RATE : 2 * RATE], hertz * 2 ** (pitch / 12))
        assert len(out) == 3 * RATE and error < -30 and level < 0.2


@pytest.mark.parametrize("pitch", [0, -7, 5])
def test_a_click_lands_in_its_place_as_the_speed_changes(pitch):
    second = np.zeros(RATE)  # one second, with a click in its middle
    second[RATE // 2] = 1
    stretcher = rephase.Stretcher(sr=RATE, pitch=pitch)
    parts = []
    speeds = np.array([0.5, 2, 1, 0.1, 5, 0.8])
    for speed in speeds:
        stretcher.speed = speed
        parts.append(stretcher.push(second))
    out = np.concatenate([*parts, stretcher.flush()])
    assert len(out) == round(sum(RATE / speeds))
    for place, speed in zip(np.cumsum(RATE / speeds) - RATE / speeds / 2, speeds, strict=True):
        near = out[round(place) - 1000 : round(place) + 1000]
        assert abs(abs(near).argmax() - 1000) < 3 + 2 / speed and abs(near).max() > 0.45


def calls(rate, milliseconds, first_hz, last_hz, count=3, apart=0.1):
    """Chirps under Hann envelopes, about `apart` seconds apart, in faint noise."""
    rng = np.random.default_rng(0)
    hertz = np.linspace(first_hz, last_hz, rate * milliseconds // 1000)
    call = 0.3 * np.hanning(len(hertz)) * np.sin(2 * np.pi * np.cumsum(hertz) / rate)
    y = 1e-4 * rng.standard_normal(round(rate * apart * (count + 1)))
    for place in np.arange(count) + rng.uniform(0.5, 0.7, count):
        y[round(rate * apart * place) :][: len(call)] += call
    return y


BAT, BIRD = (192000, 4, 70000, 40000), (16000, 10, 3000, 3000)


@pytest.mark.parametrize(
    ("call", "speed", "pitch", "energy"),
    [
        (BAT, 1, -24, 1),
        (BAT, 1, -48, 1),
        (BIRD, 1, -12, 1),
        (BIRD, 1, 12, 1),
        (BIRD, 0.5, 0, 1),  # a hit is moved, and not stretched
        (BIRD, 2, -12, 1),
        (BIRD, 0.25, -24, 4),  # as on a tape: four times as long, with the same amplitude
        (BIRD, 0.5, -24, 2),
    ],
)
def test_short_calls_keep_their_level(call, speed, pitch, energy):
    y = calls(*call)
    for stretch in (rephase.stretch, streamed):
        out = stretch(y, speed, pitch=pitch, sr=call[0])
        assert 10 * np.log10(np.sum(out**2) / np.sum(y**2) / energy) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(("speed", "pitch"), [(1, -24), (1, -36), (16, 0)])
def test_no_call_falls_between_frames(speed, pitch):
    """These tones are no attacks, and frames lie up to 192 ms apart in the input.

    A call that fills one frame alone loses up to 3 dB in the overlap-add.
    """
    count = 6
    y = calls(RATE, 50, 5000, 5000, count, apart=2)[: 2 * RATE * count]
    for stretch in (rephase.stretch, streamed, partial(streamed, lookahead=3)):
        out = stretch(y, speed, pitch=pitch, sr=RATE)
        got, wanted = (np.mean(each.reshape(count, -1) ** 2, axis=1) for each in (out, y))
        assert 10 * np.log10(got / wanted) == pytest.approx(-1.5, abs=2)


def test_gathered_frames_keep_tones_and_do_not_depend_on_the_pushes():
    y = np.stack([tone(1000, 8), -tone(1000, 8) / 2])
    out = streamed(y, 2, channels=2, pitch=-24, sr=RATE)
    error, level = tone_errors_db(out[0, RATE : 3 * RATE], 250)
    assert error < -30 and level < 0.2 and difference_db(out[1], -out[0] / 2) < -80
    stretcher = rephase.Stretcher(2, channels=2, pitch=-24, sr=RATE)
    parts = [stretcher.push(part) for part in np.array_split(y, 301, axis=1)]
    assert np.array_equal(np.hstack([*parts, stretcher.flush()]), out)


def test_past_the_limits_the_way_of_a_tape_is_named():
    for beyond in ({"speed": 0.05, "pitch": -52}, {"speed": 1 / 32}):
        for stretch in (rephase.stretch, streamed):
            with pytest.raises(rephase.InputError, match=r"tape.*multiply their sample rate"):
                stretch(np.zeros(100), sr=256000, **beyond)


@pytest.mark.parametrize("options", [{}, {"method": "fgl", "iterations": 4}, {"quality": "fast"}])
def test_chunks_leave_no_seam(options):
    seen = []
    out = rephase.stretch(tone(1234, 10), 0.7, n_fft=64, progress=seen.append, **options)
    frames = [report.frames for report in seen]
    assert frames == sorted(frames) and frames[-1] == pytest.approx(len(out) / 16, abs=3)
    assert frames[-1] > 3 * 4096  # enough for several chunks
    middle = out[1000:-1000].astype(float)
    # A steady tone has x[n+1] + x[n-1] = 2 cos(w) x[n], so this is zero but at a seam.
    jumps = middle[2:] + middle[:-2] - 2 * np.cos(2 * np.pi * 1234 / RATE) * middle[1:-1]
    assert abs(jumps).max() < 0.01


def test_speed_one_gives_the_input(speech):
    for options in ({"sr": RATE}, {"n_fft": 512}):
        assert np.array_equal(rephase.stretch(speech, 1, **options), speech)
        assert difference_db(streamed(speech, **options), speech) < -110


@pytest.mark.slow
def test_speech_comes_back_nearer_than_with_librosa(speech):
    def mel(y):
        return (
            librosa.feature.melspectrogram(y=y[:47000], sr=RATE, n_fft=512, hop_length=128) ** 0.5
        )

    ours, theirs = (
        difference_db(mel(f(f(speech, rate=0.7), rate=1 / 0.7)), mel(speech))
        for f in (partial(rephase.time_stretch, sr=RATE), librosa.effects.time_stretch)
    )
    assert ours < min(theirs - 10, -15)


@pytest.mark.parametrize(("pitch", "fundamental"), [(-12, 220), (-4, 110), (7, 130)])
def test_formants_stay_or_move(pitch, fundamental):
    def envelope(hertz):
        """A vowel's three formants, each as its centre and width in Hz, and its gain."""
        peaks = ((700, 110, 1), (1200, 130, 0.6), (2600, 200, 0.3))
        return sum(gain / (1 + ((hertz - at) / width) ** 2) for at, width, gain in peaks) + 0.003

    ratio = 2 ** (pitch / 12)
    harmonics = np.arange(fundamental, 7500, fundamental)
    vowel = 0.2 * sum(envelope(hertz) * tone(hertz) for hertz in harmonics)
    moved = ratio * harmonics[(ratio * harmonics > 200) & (ratio * harmonics < 3500)]
    for formants, wanted in (("keep", envelope(moved)), ("shift", envelope(moved / ratio))):
        out = rephase.stretch(vowel, pitch=pitch, formants=formants, sr=RATE)[8000:24000]
        spectrum = abs(np.fft.rfft(out * np.hanning(RATE), 8 * RATE))
        assert np.std(20 * np.log10(spectrum[np.round(8 * moved).astype(int)] / wanted)) < 2
        assert out.std() == pytest.approx(vowel.std(), rel=0.05)


def test_channels_keep_their_image_on_either_axis(speech):
    quadrature = np.stack([tone(300), np.roll(tone(300), 40)])  # it cancels in the guide
    for stereo in (quadrature, np.stack([speech + speech[::-1] / 3, speech[::-1]])):
        out = rephase.stretch(stereo, 0.7, sr=RATE, pitch=2)
        assert np.corrcoef(out)[0, 1] == pytest.approx(np.corrcoef(stereo)[0, 1], abs=0.02)
        assert out.std(1) == pytest.approx(stereo.std(1), rel=0.05)
        assert np.array_equal(rephase.stretch(stereo.T, 0.7, sr=RATE, pitch=2), out.T)
    stretcher = rephase.Stretcher(1.2, channels=2, pitch=-1)
    parts = [stretcher.push(part) for part in np.split(stereo.T, [999, 1001, 1002, 30000])]
    whole = streamed(stereo, 1.2, channels=2, pitch=-1)
    assert np.array_equal(np.vstack([*parts, stretcher.flush()]), whole.T)
    assert np.array_equal(np.hstack([stretcher.push(stereo), stretcher.flush()]), whole)
    with pytest.raises(ValueError, match="channels"):
        stretcher.push(speech)


@pytest.mark.parametrize("speed", [0.5, 2])
def test_diffuse_sound_keeps_its_width(speed):
    common, *own = np.random.default_rng(0).standard_normal((3, 3 * RATE))
    stereo = common + 0.8 * np.array(own)
    out = rephase.stretch(stereo, speed, sr=RATE)
    assert np.corrcoef(out)[0, 1] == pytest.approx(np.corrcoef(stereo)[0, 1], abs=0.03)
    assert out.std() == pytest.approx(stereo.std(), rel=0.03)


def test_any_length_rate_level_and_limit(speech):
    rng = np.random.default_rng(0)
    for _ in range(24):
        speed = float(rng.choice([0.05, 0.3, 1.01, 7, 20]))
        options = {"pitch": rng.choice([0, -48, 5, 48]), "sr": rng.choice([1, 8000, 96000])}
        options["formants"] = rng.choice(["shift", "keep"])
        y = speech[9000:][: int(rng.choice([0, 1, 37, 2000]) * min(speed, 1))]
        for out in (rephase.stretch(y, speed, **options), streamed(y, speed, **options)):
            assert abs(len(out) - len(y) / speed) <= 0.5 and abs(out).max(initial=0) < 1
    usual = rephase.stretch(speech, 1.4, sr=RATE)
    for gain in (2.0**-50, 2.0**50):
        assert difference_db(rephase.stretch(speech * gain, 1.4, sr=RATE) / gain, usual) < -25
    assert not rephase.stretch(0 * speech, 0.7, pitch=1, formants="keep").any()
    for bad in ({"pitch": 49}, {"pitch": np.nan}, {"formants": "x"}, {"speed": 0}, {"sr": 0}):
        with pytest.raises(ValueError, match=next(iter(bad)).replace("sr", "sample_rate")):
            rephase.stretch(speech, **bad)


def test_a_streams_latency_follows_its_lookahead():
    for lookahead, seconds in ((3, 0.1), (7, 0.15), (12, 0.28)):
        stretcher = rephase.Stretcher(sr=44100, lookahead=lookahead)
        assert 0.7 * seconds < 1 - len(stretcher.push(np.zeros(44100))) / 44100 < seconds


@pytest.mark.parametrize("shape", [(8001,), (2, 8001), (3, 1, 8001)])
@pytest.mark.slow
def test_librosas_arguments(shape):
    y = np.broadcast_to(tone(440)[:8001], shape).copy()
    calls = [
        ("time_stretch", {"rate": 2}),
        ("time_stretch", {"rate": 0.8, "n_fft": 512, "window": ("kaiser", 7), "center": True}),
        ("pitch_shift", {"sr": 16000.0, "n_steps": -3, "bins_per_octave": 24, "scale": True}),
    ]
    for name, keywords in calls:
        ours, theirs = (getattr(f, name)(y, **keywords) for f in (rephase, librosa.effects))
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        peaks = [abs(np.fft.rfft(out)).argmax(-1) for out in (ours, theirs)]
        assert np.array_equal(*peaks) and ours.std() == pytest.approx(theirs.std(), rel=0.15)
    with pytest.raises(librosa.ParameterError, match="rate"):
        rephase.time_stretch(y, rate=0)


@pytest.mark.parametrize("flags", ["", "--normalize"])
@pytest.mark.slow
def test_the_command_gives_the_same_and_shows_progress(cli, speech, flags):
    stereo = np.stack([speech, np.roll(speech, 99)])
    sf.write("in.wav", stereo.T, RATE, "FLOAT")
    terminal, its_end = pty.openpty()
    line = f"stretch in.wav -o x.wav --speed 0.1 --pitch -2 --formants keep --format float {flags}"
    subprocess.run(cli.line(line), stderr=its_end, check=True)
    assert b"real time" in os.read(terminal, 9999)
    wanted = rephase.stretch(stereo, 0.1, pitch=-2, formants="keep", sr=RATE)
    assert difference_db(read("x.wav"), wanted * (0.99 / abs(wanted).max() if flags else 1)) < -130


@pytest.mark.parametrize(
    ("flags", "rate"),
    [("--speed 0.05 --pitch -51.86", 12800), ("--pitch -60", 8000), ("--speed 0.025", 6400)],
)
def test_the_commands_advice_on_a_tape_works(cli, flags, rate):
    bat = calls(256000, 4, 70000, 40000, count=1)
    sf.write("bat.wav", np.stack([bat, bat[::-1]], axis=1), 256000)
    refusal = cli(f"stretch bat.wav -o slow.wav {flags}", status=2, says=["limits", "tape"]).stderr
    advice = re.search("`(.*)`", refusal)[1].replace("IN", "bat.wav").replace("OUT", "slow.wav")
    for line in advice.split(" && "):
        cli(line.removeprefix("rephase "))
    assert sf.info("slow.wav").samplerate == rate
    assert np.array_equal(read("slow.wav"), read("bat.wav"))
    cli("stretch bat.wav -o slow.wav --speed 0", status=2, says="--speed 0 is past its limits")


def test_a_nan_is_named_by_its_sample():
    stereo = np.zeros((2, 3000), "f4")
    stereo[1, 1234] = np.nan
    with pytest.raises(rephase.InputError, match="sample 1234 is NaN"):
        rephase.stretch(stereo, 1.5)
    with pytest.raises(rephase.InputError, match="sample 1234 is NaN"):
        rephase.Stretcher(1.5, channels=2).push(stereo)
