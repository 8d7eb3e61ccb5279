"""RAAR, linked channels, a given phase, mixtures, the fill above mel bands, and a signal's ends."""

import numpy as np
import pytest
import rephase
from conftest import SPEECH, difference_db, read, reference_stft
from scipy.signal import butter, resample_poly, sosfiltfilt

WINDOW = np.hanning(1025)[:-1]
QUALITIES = ["fast", "default", "best", "max"]


def stft(y):
    return np.array([reference_stft(one) for one in y]) if y.ndim > 1 else reference_stft(y)


def istft(H):
    total = np.zeros((2, 256 * (H.shape[1] + 3)))
    for m, frame in enumerate(np.fft.irfft(H.T)):
        total[:, 256 * m : 256 * m + 1024] += [frame * WINDOW, WINDOW**2]
    return total[0, 512:-512] / total[1, 512:-512]


def unit(H):
    return np.exp(1j * np.angle(H))


def convergence(y, S):
    return difference_db(abs(stft(y)), S)


def sdr(y, x):
    """Scale-invariant, as the mean over the sources."""
    fitted = x * (y * x).sum(-1, keepdims=True) / (x * x).sum(-1, keepdims=True)
    return np.mean([-difference_db(a, b) for a, b in zip(y, fitted, strict=True)])


@pytest.fixture(scope="module")
def voices():
    """Two unrelated utterances of 2 s, equally loud, and without their recordings' offset."""
    both = np.array([read(path)[6000 : 6000 + 128 * 256] for path in SPEECH[:2]])
    both = sosfiltfilt(butter(2, 0.006, "high", output="sos"), both)
    return 0.1 * both / both.std(axis=1, keepdims=True)


def test_raar_is_lukes_update(voices):
    A = abs(stft(voices[0]))
    H = A * unit(stft(voices[1]))
    X = stft(istft(H))
    for slack in np.geomspace(0.25 / 7, 0.4, 7):
        P = A * unit(X)
        Z = stft(istft(2 * P - X))
        X = (1 - slack) * (X + Z - P) + slack * P
    got = rephase.invert(A, init=H, method="raar", iterations=8)
    assert difference_db(got, istft(A * unit(Z))) < -70


def test_raar_goes_on_where_fgl_stalls(voices):
    S = abs(stft(voices[0]))
    fgl = convergence(rephase.invert(S, method="fgl", init="pghi", iterations=1400), S)
    reached = [convergence(rephase.invert(S, quality=quality), S) for quality in QUALITIES]
    assert max(np.diff(reached)) < -2 and reached[-1] < fgl - 4


@pytest.mark.parametrize("options", [{}, {"method": "raar"}, {"quality": "max"}])
def test_a_deep_target_is_reached(voices, options):
    S = abs(stft(voices[0][:16384]))
    assert -48 < convergence(rephase.invert(S, target_db=-44, **options), S) <= -44


def test_rounds_end_when_they_gain_nothing(voices):
    S = abs(stft(voices[0][:8192])) * np.random.default_rng(0).lognormal(0, 0.3, (513, 33))
    seen = []
    rephase.invert(S, target_db=-60, progress=lambda at: seen.append(at.iteration))
    assert 9 < max(seen) < 2400


def test_raar_keeps_masked_bins(voices):
    H = stft(voices[0])
    mask = np.random.default_rng(0).random(H.shape) < 0.3
    got = rephase.reconstruct_phase(abs(H), init=np.where(mask, H, 1), mask=mask, method="raar")
    assert difference_db(got[mask], H[mask]) < -100 and difference_db(got, H) < -25


def correlation(y):
    return np.corrcoef(y)[0, 1]


@pytest.mark.parametrize("quality", QUALITIES)
def test_a_centre_stays_and_strangers_lose_nothing(voices, quality):
    wide = np.array([[1, 0.4], [0.6, 1]]) @ voices
    for y in (wide[:, :20480], voices[:, :20480]):
        S = abs(stft(y))
        apart, linked = (rephase.invert(S, quality=quality, link=link) for link in (None, "auto"))
        assert abs(correlation(apart)) < 0.5 and abs(correlation(linked) - correlation(y)) < 0.15
        slack = 0.5 if quality in QUALITIES[:2] else 2.5  # long runs on a short clip scatter
        assert convergence(linked, S) < convergence(apart, S) + slack


def test_linking_goes_by_band_and_by_time():
    shared, *own = np.random.default_rng(0).standard_normal((3, 64000))
    low, high = (butter(12, 0.5, kind, output="sos") for kind in ("low", "high"))
    y = sosfiltfilt(low, shared) * (np.arange(64000) < 32000) + sosfiltfilt(high, own)
    y[:, 32000:] += sosfiltfilt(low, own)[:, 32000:]
    got = rephase.invert(abs(stft(y)), link="auto")
    assert correlation(sosfiltfilt(low, got)[:, :28000]) > 0.9
    assert abs(correlation(sosfiltfilt(low, got)[:, 38000:])) < 0.15
    assert abs(correlation(sosfiltfilt(high, got))) < 0.05
    forced = rephase.invert(abs(stft(y)), link=True)
    assert correlation(sosfiltfilt(high, forced)) > 0.1


def test_only_the_last_leading_axis_is_linked(voices):
    S = abs(stft(np.array([voices[0], voices[0] + 0.2 * voices[1]])))
    batch = rephase.invert(np.array([S, 3 * S[::-1]]), link="auto")
    assert np.array_equal(batch[0], rephase.invert(S, link="auto"))
    assert np.array_equal(rephase.invert(S, link=False)[1], rephase.invert(S[1]))
    assert np.array_equal(rephase.invert(list(S), link="on")[1], rephase.invert(S[1]))


def test_linked_mel_channels_and_a_silent_one(voices):
    y = np.array([voices[0] + 0.2 * voices[1], voices[0] - 0.2 * voices[1], 0 * voices[0]])
    got = rephase.invert(rephase.analyze(y, n_mels=80), n_mels=80, link="auto")
    assert correlation(got[:2]) > 0.8 and not got[2].any()


def estimates(voices):
    true, mixed = abs(stft(voices)), stft(voices.sum(0))
    noise = np.random.default_rng(0).standard_normal(true.shape)
    return mixed, [true, abs(mixed) * true**2 / (true**2).sum(0), true * 10 ** (noise / 10)]


@pytest.mark.parametrize("quality", QUALITIES)
def test_a_given_phase_is_refined(voices, quality):
    mixed, kinds = estimates(voices)
    for A, gain in zip(kinds, (4, 0, 0), strict=True):
        plain = np.array([istft(one * unit(mixed)) for one in A])
        got = rephase.invert(A, init=mixed, quality=quality)
        assert sdr(got, voices) > sdr(plain, voices) + gain
    exact = rephase.invert(stft(voices), init="input", quality=quality)
    assert difference_db(exact, voices) < -80


def test_a_worthless_phase_does_not_hold_a_recipe_back(voices):
    S = abs(stft(voices[0]))
    angles = np.random.default_rng(0).uniform(0, 7, S.shape)
    assert convergence(rephase.invert(S, init=angles), S) < -17


def test_a_mixture_is_gunawan_and_sens_update(voices):
    mixed, (_, _, A) = estimates(voices)
    sources = np.array([istft(one * unit(mixed)) for one in A])
    for _ in range(3):
        H = A * unit(stft(sources + (voices.sum(0) - sources.sum(0)) / 2))
        sources = np.array([istft(one) for one in H])
    H += A / A.sum(0) * stft(voices.sum(0) - sources.sum(0))
    got = rephase.invert(A, mixture=voices.sum(0), method="gl", iterations=3)
    assert difference_db(got, [istft(one) for one in H]) < -70


def test_sources_are_recovered_and_sum_to_their_mixture(voices):
    mixed, kinds = estimates(voices)
    for A, gain in zip(kinds, (30, 0.2, 2), strict=True):
        plain = np.array([istft(one * unit(mixed)) for one in A])
        got = rephase.invert(A, mixture=voices.sum(0))
        assert sdr(got, voices) > sdr(plain, voices) + gain
        assert difference_db(got.sum(0), voices.sum(0)) < -100
    got = rephase.invert([*kinds[2], 0 * A[0]], mixture=voices.sum(0))
    assert len(got) == 3 and abs(got[2]).max() < 1e-6


@pytest.mark.parametrize(
    "options",
    [
        {"n_fft": 400, "hop": 110, "win_length": 330, "pad": "reflect"},
        {"pad": "same", "preemphasis": 0.9, "scale": "db"},
        {"pad": "full", "n_fft": 255},
        {"preset": "hifigan"},
    ],
)
def test_mixtures_of_any_length_and_convention(voices, options):
    y = np.array([voices, voices[::-1, ::-1]]).swapaxes(0, 1)[..., :9001]
    got = rephase.invert(rephase.analyze(y, **options), mixture=y.sum(0).T, **options)
    assert got.shape == y.shape and difference_db(got.sum(0), y.sum(0)) < -90
    assert sdr(got[:, 0], y[:, 0]) > (8 if "preset" in options else 35)


def test_mixtures_that_do_not_fit_are_refused(voices):
    S, mixture = abs(stft(voices)), voices.sum(0)
    for words, arguments in {
        "first axis of sources": {"S": S[0]},
        "needs \\(samples\\)": {"mixture": voices},
        "which make 118 frames": {"mixture": mixture[:30000]},
        "gl or fgl": {"method": "lws"},
        "starting phase": {"init": S},
        "one shape": {"S": [S[0], S[1, :, :9]]},
    }.items():
        with pytest.raises(rephase.InputError, match=words):
            rephase.invert(**{"S": S, "mixture": mixture, **arguments})


def level_above_8k(y):
    """Without the outer frames, where the cut itself has high frequencies."""
    return 10 * np.log10((abs(stft(y))[380:, 2:-2] ** 2).mean())


def test_the_fill_continues_the_top_bands_and_leaves_them(voices):
    y = resample_poly(voices[0], 441, 320)
    y += 0.01 * np.random.default_rng(0).standard_normal(len(y))
    M = rephase.analyze(y, preset="hifigan")
    filled, empty = (rephase.invert(M, preset="hifigan", fill=fill) for fill in ("auto", "none"))
    stream = rephase.Stream(preset="hifigan")
    named = rephase.invert(M, preset="hifigan", method="fgl")
    asked = rephase.invert(M, preset="hifigan", method="lws", fill="noise")
    for got in (filled, asked, np.append(stream.push(M), stream.flush())):
        assert -4 < level_above_8k(got) - level_above_8k(y) < 0
    assert max(level_above_8k(empty), level_above_8k(named)) < level_above_8k(y) - 25
    bands = [np.exp(rephase.analyze(one, preset="hifigan")) for one in (filled, empty)]
    assert difference_db(*bands) < -50


def test_digital_silence_gets_no_fill():
    M = rephase.analyze(np.zeros(9000), preset="hifigan")
    filled, empty = (rephase.invert(M, preset="hifigan", fill=fill) for fill in ("noise", "none"))
    assert abs(filled - empty).max() < 1e-9 and filled.std() < 2**-15


def test_a_mel_stream_takes_the_commands_ways_to_do_without_the_network(voices):
    options = {"n_mels": 80, "sample_rate": 16000}
    M = rephase.analyze(voices[0], **options)
    errors = []
    for how in ({}, {"init": "pghi"}, {"method": "lws"}):
        stream = rephase.Stream(**options, **how)
        y = np.append(stream.push(M), stream.flush())
        errors.append(difference_db(rephase.analyze(y, **options), M))
    assert errors[0] != errors[1] and max(errors[:2]) < errors[2] - 3
    for name, word in (("init", "random"), ("method", "fgl")):
        with pytest.raises(rephase.InputError, match=name):
            rephase.Stream(**options, **{name: word})


def test_valleys_between_wide_bands_do_not_collapse(voices):
    options = {"n_mels": 80, "sample_rate": 16000}
    M = rephase.analyze(voices[0], **options)
    plain = {"method": "fgl", "init": "pghi", "iterations": 16, "momentum": 0.9}
    outputs = [rephase.invert(M, **options, **how) for how in ({"init": "pghi"}, plain, {})]
    distances = [np.log10(abs(stft(y) / stft(voices[0])))[128:].std() for y in outputs]
    errors = [difference_db(rephase.analyze(y, **options), M) for y in outputs]
    assert distances[0] < 0.88 * distances[1] and errors[0] < errors[1]
    assert distances[2] < 0.92 * distances[1] and errors[2] < -29  # with the detail made up


@pytest.mark.parametrize("pad", ["center", "reflect", "same"])
def test_the_ends_of_a_clip_are_mended(voices, pad):
    sweeps = {"method": "lws", "init": "pghi", "iterations": 9, "relaxation": 1.8}
    sweeps |= {"threshold": (1.5, 0.453), "reference": "local"}
    clips = rephase.analyze(voices.reshape(8, -1), pad=pad)
    errors = []
    for how in ({}, sweeps):
        got = rephase.analyze(rephase.invert(clips, pad=pad, **how), pad=pad)
        errors.append(difference_db(got[..., [0, 1, -2, -1]], clips[..., [0, 1, -2, -1]]))
    assert errors[0] < errors[1] - 4
