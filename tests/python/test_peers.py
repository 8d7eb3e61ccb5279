"""The replacements against the real packages."""

import inspect

import librosa
import lws
import numpy as np
import pytest
import rephase
import scipy.signal
from conftest import difference_db


def test_signatures_hold_the_originals_arguments():
    pairs = [
        (rephase.griffinlim, librosa.griffinlim),
        (rephase.mel_to_audio, librosa.feature.inverse.mel_to_audio),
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
        {"window": scipy.signal.windows.cosine},
    ],
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_griffinlim(speech, keywords, dtype):
    def analyze(y):
        return abs(librosa.stft(y, **{"n_fft": 1024, **keywords}))

    S = analyze(np.stack([speech, speech[::-1]]).astype(dtype))
    theirs = librosa.griffinlim(S, random_state=0, **keywords)
    for more, slack in (({}, 0), ({"n_iter": 32, "random_state": 0}, 2)):
        ours = rephase.griffinlim(S, **keywords, **more)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert np.std(ours) == pytest.approx(np.std(theirs), rel=0.03)
        assert difference_db(analyze(ours), S) < difference_db(analyze(theirs), S) + slack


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
    for bad in ({"pad_mode": "edge"}, {"init": "x"}, {"momentum": -1}, {"dtype": int}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            rephase.griffinlim(S, **bad)


@pytest.mark.parametrize(
    "keywords",
    [{}, {"sr": 16000, "n_fft": 1024, "power": 1, "fmin": 50, "fmax": 7000, "htk": True,
          "norm": None, "hop_length": 200}],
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
    for bad in ({"power": 1.5}, {"norm": 2}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            rephase.mel_to_audio(M, **bad)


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
