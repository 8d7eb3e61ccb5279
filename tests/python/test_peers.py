"""The replacements for librosa and lws, beside the real packages.

`ours` and `theirs` are the two results. `difference_db` is the error relative to its second
argument, so lower is nearer. torchaudio's replacements are in tests/package/with_torch.py.
"""

import inspect
import pickle
from functools import partial

import librosa
import lws
import numpy as np
import pytest
import rephase
import scipy.signal
from conftest import difference_db
from rephase._framing import Framing

pytestmark = pytest.mark.slow  # Numba first has to compile the peers


def test_signatures_hold_the_originals_arguments():
    pairs = [
        (rephase.griffinlim, librosa.griffinlim),
        (rephase.mel_to_audio, librosa.feature.inverse.mel_to_audio),
        (rephase.mfcc_to_audio, librosa.feature.inverse.mfcc_to_audio),
        (rephase.compat.lws.lws.__init__, lws.lws.__init__),
    ]
    for ours, theirs in pairs:
        names = [name for name in inspect.signature(theirs).parameters if name != "kwargs"]
        assert list(inspect.signature(ours).parameters)[: len(names)] == names


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"n_fft": 1103, "hop_length": 441},
        {"n_fft": 1024, "win_length": 800, "hop_length": 160, "pad_mode": "reflect"},
        {"center": False, "window": "hamming"},
        {"window": ("kaiser", 7.0)},
        {"pad_mode": "edge", "win_length": 900},
        {"window": scipy.signal.windows.cosine},
    ],
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_griffinlim(speech, keywords, dtype):
    def analyze(y):
        return abs(librosa.stft(y, **{"n_fft": 1024, **keywords}))

    S = analyze(np.stack([speech, speech[::-1]]).astype(dtype))
    theirs = librosa.griffinlim(S, random_state=0, **keywords)
    # The recipe must beat librosa. Griffin-Lim itself, from other random numbers, must come near.
    for more, margin_db in (({}, 0), ({"n_iter": 32, "random_state": 0}, 2)):
        ours = rephase.griffinlim(S, **keywords, **more)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert np.std(ours) == pytest.approx(np.std(theirs), rel=0.03)
        assert difference_db(analyze(ours), S) < difference_db(analyze(theirs), S) + margin_db


def test_griffinlim_honours_its_arguments(S):
    keywords = {"n_iter": 3, "momentum": 0.7, "length": 48000}
    rng = np.random.default_rng(0)
    noisy = S + rng.random(S.shape, "f4")  # from zero phase, empty bins amplify rounding
    ours, theirs = (
        f(noisy, init=None, **keywords) for f in (rephase.griffinlim, librosa.griffinlim)
    )
    assert difference_db(ours, theirs) < -60
    seeded = [rephase.griffinlim(S, random_state=seed) for seed in (1, 1, 2, rng)]
    assert [np.array_equal(y, seeded[0]) for y in seeded] == [True, True, False, False]
    with pytest.warns(UserWarning, match="momentum"):
        ours, theirs = (
            f(noisy, init=None, n_iter=3, momentum=2)
            for f in (rephase.griffinlim, librosa.griffinlim)
        )
    assert difference_db(ours, theirs) < -60
    for bad in ({"pad_mode": "x"}, {"init": "x"}, {"momentum": -1}, {"dtype": int}):
        with pytest.raises(rephase.InputError, match=next(iter(bad))) as caught:
            rephase.griffinlim(S, **bad)
        assert isinstance(caught.value, librosa.ParameterError)
        assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args


def test_rng(S):
    """A number and an unused generator made from it give the same audio, and nothing else does."""
    M = librosa.feature.melspectrogram(S=S[:, :40] ** 2, n_fft=1024)
    for invert in (partial(rephase.griffinlim, S), partial(rephase.mel_to_audio, M, n_fft=1024)):
        shared = np.random.default_rng(5)
        sources = (5, shared, shared, 6, np.random.SeedSequence(5).spawn(1)[0], [5, 1])
        first, *others = (invert(n_iter=1, rng=rng) for rng in sources)
        assert [np.array_equal(y, first) for y in others] == [True, False, False, False, False]
    assert np.array_equal(rephase.griffinlim(S, rng=5), rephase.griffinlim(S, random_state=5))
    assert np.array_equal(rephase.griffinlim(S, rng=None), rephase.invert(S))
    with pytest.raises(librosa.ParameterError, match="both"):
        rephase.griffinlim(S, rng=0, random_state=0)
    with pytest.raises(TypeError):
        rephase.griffinlim(S, rng="x")


@pytest.mark.parametrize(
    "keywords",
    [
        {"hop_length": 256},
        {"hop_length": 200, "win_length": 160, "window": "hamming", "center": False},
        {"hop_length": 300, "window": "boxcar", "pad_mode": "reflect"},
    ],
)
def test_windows_that_leave_gaps(speech, keywords):
    def analyze(y):
        return abs(librosa.stft(y, n_fft=256, **keywords))

    S = analyze(speech)
    theirs = librosa.griffinlim(S, n_iter=2, **keywords)
    for more in ({}, {"n_iter": 2}):
        with pytest.warns(RuntimeWarning, match="cannot be recovered"):
            ours = rephase.griffinlim(S, **keywords, **more)
        assert ours.shape == theirs.shape and (ours == 0)[theirs == 0].all()
        errors = [difference_db(analyze(y)[:, 1:-1], S[:, 1:-1]) for y in (ours, theirs)]
        assert errors[0] < max(errors[1] + 3, -40)


def test_only_gaps_bring_a_second_attempt():
    attempts = []

    def refuse(arrays, lengths, options):
        attempts.append(options)
        raise rephase.InputError("a value is NaN")

    for hop in (64, 300):
        attempts.clear()
        with pytest.raises(rephase.InputError, match="NaN"):
            Framing(256, 256, hop, "hann").invert(refuse, [np.ones((129, 9))], [512])
        assert len(attempts) == 1


@pytest.mark.filterwarnings("error:.*quality")
def test_no_replacement_asks_for_a_recipe_and_a_method(S):
    """The library would warn of a `quality` that the caller never gave."""
    S = S[:, :20]
    rephase.griffinlim(S, n_iter=1, momentum=0.5)
    rephase.mel_to_audio(S[:40], n_fft=1024, n_iter=1, rng=0)
    for keywords in ({}, {"L": 2, "batch_iterations": 1}, {"online_iterations": 1}):
        rephase.compat.lws(1024, 256, mode="music", **keywords).run_lws(S.T)


@pytest.mark.parametrize(
    "keywords",
    [
        {"center": False, "window": "blackmanharris", "dtype": np.complex128},
        {"center": True, "pad_mode": "reflect", "window": ("tukey", 0.5), "n_fft": 401},
        {"center": True, "pad_mode": "edge", "window": 4.0, "win_length": 300, "n_fft": 511},
        {"pad_mode": "symmetric", "window": np.bartlett},
        {"window": "boxcar", "hop_length": 512},
        {"hop_length": 512},
        {"hop_length": 1500, "pad_mode": "reflect"},
    ],
)
def test_stft_and_istft_take_librosas_words(speech, keywords):
    keywords = {"n_fft": 512, **keywords}
    ours, theirs = (f(speech, **keywords) for f in (rephase.stft, librosa.stft))
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert difference_db(ours, theirs) < -110
    keywords = {k: v for k, v in keywords.items() if k != "pad_mode"} | {"dtype": np.float64}
    if "window" not in keywords:  # Hann's window, at a hop of its length or more
        with pytest.raises(rephase.InputError, match="gap"):
            rephase.istft(ours, **keywords)
        return
    ours, theirs = (f(theirs, **keywords) for f in (rephase.istft, librosa.istft))
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert difference_db(ours[99:-99], theirs[99:-99]) < -100


def test_stft_refuses_what_librosa_does(speech):
    for bad in ({"pad_mode": "x"}, {"window": "x"}, {"dtype": float}, {"center": 1, "pad": "none"}):
        with pytest.raises(rephase.InputError, match=next(iter(bad))):
            rephase.stft(speech, **bad)


@pytest.mark.parametrize(
    "keywords",
    [{}, {"sr": 16000, "n_fft": 1024, "power": 1, "fmin": 50, "fmax": 7000, "htk": True,
          "norm": None, "hop_length": 200}, {"power": 1.5, "norm": 2}],
)  # fmt: skip
def test_mel_to_audio(speech, keywords):
    def analyze(y):
        return librosa.feature.melspectrogram(y=y, n_mels=80, **keywords)

    M = analyze(speech[:24000])
    theirs = librosa.feature.inverse.mel_to_audio(M, **keywords)
    ours = rephase.mel_to_audio(M, **keywords)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert np.std(ours) == pytest.approx(np.std(theirs), rel=0.25)
    assert difference_db(analyze(ours), M) < difference_db(analyze(theirs), M)
    with pytest.raises(ValueError, match="power"):
        rephase.mel_to_audio(M, power=0)


@pytest.mark.parametrize("keywords", [{}, {"dct_type": 3, "lifter": 40, "ref": 4.0}])
def test_mfcc_to_audio(speech, keywords):
    forward = {name: value for name, value in keywords.items() if name != "ref"}
    mfcc = librosa.feature.mfcc(y=speech[:24000], n_mfcc=30, n_mels=40, n_fft=512, **forward)
    M = librosa.feature.inverse.mfcc_to_mel(mfcc, n_mels=40, **keywords)
    ours = rephase.mfcc_to_audio(mfcc, n_mels=40, n_fft=512, length=6000, **keywords)
    assert ours.shape == (6000,) and ours.dtype == np.float32
    again = librosa.feature.melspectrogram(y=ours, n_mels=40, n_fft=512, hop_length=128)
    assert difference_db(again**0.5, M**0.5) < -10
    with pytest.raises(ValueError, match="lifter"):
        rephase.mfcc_to_audio(mfcc, lifter=-1)


@pytest.mark.parametrize(
    ("arguments", "keywords"),
    [
        ((512, 128), {"mode": "speech"}),
        ((512, 128), {"mode": "music"}),
        ((512, 200), {}),
        ((512, 256), {"perfectrec": False}),
        ((512, 128), {"fftsize": 1024, "symmetric_win": False}),
        ((np.hanning(512), 128), {"L": 3, "batch_iterations": 60, "swin": np.hamming(512)}),
        ((512, 128), {"online_iterations": 5, "batch_iterations": 0}),
    ],
)
def test_lws(speech, arguments, keywords):
    ours, theirs = rephase.compat.lws(*arguments, **keywords), lws.lws(*arguments, **keywords)
    assert ours.awin == pytest.approx(theirs.awin) and ours.swin == pytest.approx(theirs.swin)
    X = theirs.stft(speech)
    assert difference_db(ours.stft(speech), X) < -110
    solved = theirs.run_lws(abs(X))
    assert difference_db(ours.istft(solved), theirs.istft(solved)) < -110
    assert ours.get_consistency(solved) == pytest.approx(theirs.get_consistency(solved), abs=0.01)
    result = ours.run_lws(abs(X))
    assert result.dtype == solved.dtype and abs(result) == pytest.approx(abs(X))
    assert theirs.get_consistency(result) > theirs.get_consistency(solved) - 1.5


def test_lws_refuses_what_it_cannot_honour():
    for bad in ({"nofuture_iterations": 2}, {"online_alpha": 3}, {"mode": "x"}, {"fftsize": 100}):
        with pytest.raises(ValueError, match=next(iter(bad)).split("_")[0]):
            rephase.compat.lws(512, 128, **bad)
