"""rephase.torch beside real torch and torchaudio, which the other tests' environment lacks.

test_wheel.py runs this file with the system's Python, and without conftest.py. Its name keeps
pytest from collecting it with the others. `ours` and `theirs` are the two packages.
"""

import copy
import pickle
import subprocess
import sys
import wave
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import rephase
import rephase.torch as ours
import torch
import torchaudio
from torch.autograd import forward_ad
from torchaudio import transforms as theirs

pytestmark = pytest.mark.filterwarnings("ignore:.*(mel|gradients|ComplexHalf|batching rule)")


@pytest.fixture(scope="module")
def y():
    """Two seconds of speech at 16 kHz."""
    path = min(Path("/usr/share/pocketsphinx/test/data/librivox").glob("*.wav"))
    with wave.open(str(path)) as file:
        return torch.from_numpy(np.frombuffer(file.readframes(32000), "<i2") / np.float32(32768))


def db(got, wanted):
    """The error relative to `wanted`, in dB."""
    return 20 * torch.log10((got - wanted).abs().norm() / wanted.abs().norm() + 1e-30)


def level(audio):
    return 20 * torch.log10(audio.std())


def noise(*shape):
    """Complex noise, which is the same on each call."""
    return torch.randn(shape, dtype=torch.complex128, generator=torch.Generator().manual_seed(1))


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"n_fft": 1024, "hop_length": 256, "power": 1},
        {"n_fft": 511, "win_length": 400, "hop_length": 100, "power": 0.6},
        {"window_fn": torch.hamming_window, "wkwargs": {"periodic": False}},
    ],
)
def test_griffinlim_beside_torchaudio(y, keywords):
    S = theirs.Spectrogram(**keywords)(torch.stack([y, y.flip(0)])[None])
    magnitudes = theirs.Spectrogram(**keywords | {"power": 1})
    torch.manual_seed(0)
    module = theirs.GriffinLim(**keywords)
    got, wanted = ours.GriffinLim(**keywords)(S), module(S)
    assert (got.shape, got.dtype) == (wanted.shape, wanted.dtype)
    assert abs(level(got) - level(wanted)) < 0.5
    A = S ** (1 / module.power)
    assert db(magnitudes(got), A) < db(magnitudes(wanted), A)
    ours.GriffinLim(**keywords).load_state_dict(module.state_dict())


def test_griffinlim_honours_its_arguments(y):
    S = theirs.Spectrogram()(y)
    S += noise(*S.shape).abs()  # from zero phase, empty bins amplify rounding
    arguments = (S, torch.hann_window(400), 400, 200, 400, 2.0, 3, 0.5, 32100, False)
    assert db(ours.griffinlim(*arguments), torchaudio.functional.griffinlim(*arguments)) < -60
    seeded = []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        seeded.append(ours.GriffinLim(n_iter=2)(S))
    assert [torch.equal(audio, seeded[0]) for audio in seeded] == [True, True, False]
    with pytest.warns(RuntimeWarning, match="negative") as heard:  # torchaudio's own example
        assert ours.GriffinLim(n_fft=512)(torch.randn(2, 257, 100)).shape == (2, 25344)
    assert heard[0].filename == __file__
    with pytest.raises(ValueError, match="momentum"):
        ours.GriffinLim(momentum=1)
    with pytest.raises(ValueError, match="n_fft"):
        ours.GriffinLim(512)(S)


def test_any_type_layout_and_device(y):
    S = theirs.Spectrogram(power=1)(y).bfloat16().float()
    module = ours.GriffinLim(power=1)
    wanted = module(S)
    for form in (S.double().requires_grad_(), S.contiguous(), S.bfloat16(), S.to_sparse()):
        assert torch.equal(module(form), wanted.to(form.dtype))
        assert torch.equal(rephase.invert(form), rephase.invert((S * 1j).conj()))
    assert module(S.half()).dtype == torch.half
    on_meta = copy.deepcopy(module).to("meta")(S.to("meta"))
    assert on_meta.is_meta and on_meta.shape == wanted.shape
    with pytest.raises(rephase.InputError, match="meta"):
        rephase.invert(S.to("meta"))
    window = torch.hann_window(1024)
    H = torch.stft(y, 1024, window=window, return_complex=True)
    assert torch.allclose(rephase.stft(y, window=window, pad="reflect"), H, atol=1e-4)


def test_a_ragged_batch(y):
    S = theirs.Spectrogram()(y)
    batch = torch.stack([S, S, S])
    batch[1, :, 50:] = batch[2] = torch.nan
    module = ours.GriffinLim()
    got = module(batch, lengths=torch.tensor([161, 50, 0]))
    assert torch.equal(got[0], module(S)) and torch.equal(got[1, :9800], module(S[:, :50]))
    assert not got[1, 9800:].any() and not got[2].any()
    for bad in ([32000] * 3, [1, 2], [0.5] * 3):
        with pytest.raises(ValueError, match="lengths"):
            module(batch, lengths=bad)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"n_fft": 1024, "hop_length": 256, "n_mels": 80, "power": 1, "normalized": True},
        {"n_mels": 40, "norm": "slaney", "mel_scale": "slaney", "pad": 100, "center": False},
        {"n_mels": 40, "hop_length": 100, "power": 1.5, "normalized": "frame_length"},
    ],
)
def test_mel_to_audio(y, keywords):
    transform = theirs.MelSpectrogram(**keywords)
    M = transform(y[None])
    got = pickle.loads(pickle.dumps(ours.MelToAudio(transform)))(M)
    assert got.shape == (1, 32000) and abs(level(got) - level(y)) < 1
    root = 1 / transform.power
    assert db(transform(got) ** root, M**root) < -14


def test_mel_to_audio_from_logs_and_presets(y):
    transform = theirs.MelSpectrogram(n_mels=40)
    got = ours.MelToAudio(transform, scale="db")(theirs.AmplitudeToDB()(transform(y)))
    assert abs(level(got) - level(y)) < 1
    M = rephase.analyze(y, preset="hifigan")
    got = ours.MelToAudio("hifigan")(torch.stack([M, M]), lengths=[M.shape[1], 10])
    assert torch.equal(got[0], rephase.invert(M, preset="hifigan"))
    assert got[1, 2559] and not got[1, 2560:].any()
    with pytest.raises(ValueError, match="mel preset"):
        ours.MelToAudio("librosa")


@pytest.mark.parametrize("preset", ["hifigan", "tacotron2", "whisper", "kaldi"])
def test_a_presets_length_is_the_librarys(y, preset):
    M = rephase.analyze(y[:4000], preset=preset, layout="bins-frames")
    wanted = rephase.invert(M, preset=preset, layout="bins-frames")
    module = ours.MelToAudio(preset)
    assert torch.equal(module(M), wanted)
    assert pickle.loads(pickle.dumps(module))(M.to("meta")).shape == wanted.shape


def test_in_a_data_loaders_workers(y):
    S = theirs.Spectrogram()(y)
    module = ours.GriffinLim()
    wanted = module(S)  # the workers inherit a solver that has run
    loader = torch.utils.data.DataLoader(
        [S] * 4, None, num_workers=2, collate_fn=module, timeout=60
    )
    assert [torch.equal(audio, wanted) for audio in loader] == [True] * 4


def test_torch_is_loaded_on_request_and_lost_gradients_warn_once():
    script = """if True:
        import sys, warnings, rephase
        assert "torch" not in sys.modules
        import torch, rephase.torch
        warnings.simplefilter("always")
        S = torch.ones(201, 9, requires_grad=True)
        with torch.no_grad():
            rephase.torch.griffinlim(S)
        print("from here", file=sys.stderr)
        rephase.torch.griffinlim(S), rephase.torch.griffinlim(S), rephase.invert(S)
    """
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr
    # None under no_grad, and one for the three calls after it.
    assert [part.count(b"requires gradients") for part in said.split(b"from here")] == [0, 1]


GEOMETRIES = [
    {"n_fft": 16, "hop_length": 4},
    {"n_fft": 15, "hop_length": 4, "pad_mode": "constant"},
    {"n_fft": 16, "hop_length": 5, "win_length": 11, "length": 33},
    {"n_fft": 12, "hop_length": 6, "center": False},
]


@pytest.mark.parametrize("keywords", GEOMETRIES)
def test_the_operator_and_the_loss_are_torchs(keywords):
    window = torch.hamming_window(keywords.get("win_length", keywords["n_fft"]), dtype=torch.double)
    keywords = keywords | {"window": window}
    H = noise(2, keywords["n_fft"] // 2 + 1, 7).requires_grad_()
    audio = torch.istft(H, **{k: v for k, v in keywords.items() if k != "pad_mode"})
    G = torch.stft(
        audio, return_complex=True, **{k: v for k, v in keywords.items() if k != "length"}
    )
    assert db(ours.project(H, **keywords), G) < -250
    got, wanted = ours.consistency_loss(H, **keywords), (G - H).abs().square().sum()
    assert db(got, wanted) < -250
    assert db(*(torch.autograd.grad(loss, H)[0] for loss in (got, wanted))) < -250
    assert torch.autograd.gradcheck(lambda X: ours.project(X, **keywords), H)
    assert torch.autograd.gradgradcheck(lambda X: ours.consistency_loss(X, **keywords), H[0])


@pytest.mark.parametrize("pad", ["center", "reflect", "same", "same-reflect"])
def test_the_operator_is_the_librarys(pad):
    H = noise(33, 9).to(torch.complex64)
    keywords = {"hop": 15, "pad": pad, "window": "sine", "length": 140 if "same" in pad else 130}
    assert db(ours.project(H, **keywords), rephase.project(H, **keywords)) < -100
    loss = ours.consistency_loss(H, reduction="relative", **keywords)
    assert abs(10 * loss.log10() - rephase.inconsistency(H, **keywords)) < 1e-3
    assert torch.autograd.gradcheck(
        lambda X: ours.project(X, pad=pad), noise(9, 2).requires_grad_()
    )


def test_the_loss_of_a_ragged_batch():
    H = noise(3, 2, 9, 8)
    alone = [ours.consistency_loss(H[0]), ours.consistency_loss(H[1, ..., :5]), 0]
    H[1, ..., 5:] = H[2] = torch.nan
    H.requires_grad_()
    each = ours.consistency_loss(H, lengths=[8, 5, 0], reduction="none")
    assert each.sum(1).tolist() == pytest.approx(list(map(float, alone)))
    mean = ours.consistency_loss(H, lengths=[8, 5, 0], reduction="mean")
    assert mean.item() == pytest.approx(float(sum(alone)) / (2 * 9 * 13))
    mean.backward()
    assert H.grad[1, ..., :5].abs().min() > 0 and not H.grad[1, ..., 5:].abs().any()
    with pytest.raises(ValueError, match="phase"):
        ours.consistency_loss(H.abs())


def reference_projection(H, n_fft=16, hop_length=4):
    """G in torch's own transforms, with the defaults of `project`."""
    window = torch.hann_window(n_fft, dtype=torch.double)
    audio = torch.istft(H, n_fft, hop_length, window=window)
    return torch.stft(audio, n_fft, hop_length, window=window, return_complex=True)


@pytest.fixture
def func():
    """torch.func, which before torch 2 was functorch."""
    return torch.func if hasattr(torch, "func") else pytest.importorskip("functorch")


def derivatives(func, project, loss, x):
    """What each transform of torch.func, and some compositions, make of `project` and `loss`.

    x, ``(batch, bins, frames, 2)``, holds real and imaginary parts, since the transforms that give
    whole Jacobians take no complex numbers. `loss` is made nonlinear, so that no derivative is 0.
    """

    def f(x):
        return torch.view_as_real(project(torch.view_as_complex(x.contiguous())))

    def g(x):
        return loss(torch.view_as_complex(x.contiguous())).sqrt()

    def along(x):
        return func.jvp(g, (x,), (x.sin(),))[1]

    return {
        "grad": func.grad(g)(x),
        "vmap": func.vmap(f, in_dims=1, out_dims=1)(x.transpose(0, 1)),
        "jvp": func.jvp(f, (x,), (x.flip(0),))[1],
        "vjp": func.vjp(f, x)[1](x.flip(0))[0],
        "jacrev": func.jacrev(f)(x[0]),
        "jacfwd": func.jacfwd(f)(x[0]),
        "hessian": func.hessian(g)(x[0]),
        "vmap of grad": func.vmap(func.grad(g))(x),
        "grad of vmap": func.grad(lambda x: func.vmap(g)(x).sum())(x),
        "grad of jvp": func.grad(along)(x),
        "jvp of jvp": func.jvp(along, (x,), (x.flip(0),))[1],
    }


@pytest.mark.parametrize("keywords", [{}, {"window": torch.hann_window(16, dtype=torch.double)}])
def test_function_transforms_work_as_on_torchs_own(func, keywords):
    x = torch.view_as_real(noise(2, 9, 5))

    def reference_loss(H):
        return torch.view_as_real(reference_projection(H) - H).square().sum()

    wanted = derivatives(func, reference_projection, reference_loss, x)
    project, loss = (partial(f, **keywords) for f in (ours.project, ours.consistency_loss))
    for name, got in derivatives(func, project, loss, x).items():
        assert db(got, wanted[name]) < -250, name


@pytest.mark.parametrize("lengths", [[7, 4, 0], torch.tensor([7, 4, 0])])
def test_function_transforms_take_a_ragged_batch(func, lengths):
    if torch.is_tensor(lengths) and not hasattr(torch, "func"):
        pytest.skip("before torch 2, no tensor's values can be read inside a transform")
    loss = partial(ours.consistency_loss, lengths=lengths, reduction="relative", window="sine")
    batches = noise(2, 3, 9, 7).requires_grad_()
    wanted = torch.autograd.grad(sum(map(loss, batches)), batches)[0]
    assert db(func.vmap(func.grad(loss))(batches.detach()), wanted) < -250


def test_forward_mode_and_batched_gradients():
    H, tangent = noise(2, 9, 5)
    with forward_ad.dual_level():
        got = forward_ad.unpack_dual(ours.project(forward_ad.make_dual(H, tangent))).tangent
    assert db(got, reference_projection(tangent)) < -250
    H, weights = H.clone().requires_grad_(), noise(3, 9, 5)
    got, wanted = (
        torch.autograd.grad(project(H), H, weights, is_grads_batched=True)[0]
        for project in (ours.project, reference_projection)
    )
    assert db(got, wanted) < -250


@pytest.mark.parametrize("n_fft", [16, 15])
def test_it_needs_no_irfft_that_ignores_imaginary_parts(monkeypatch, n_fft):
    """On CUDA, the imaginary parts at DC and Nyquist can reach the result of irfft."""
    irfft = torch.fft.irfft

    def careless_irfft(spectra, n):
        real_bins = [0] if n % 2 else [0, -1]
        return irfft(spectra, n) + spectra.imag[..., real_bins].sum(-1, keepdim=True)

    H, weights = noise(2, n_fft // 2 + 1, 7)
    H = H.clone().requires_grad_()
    before = H.detach().clone()
    wanted = reference_projection(H, n_fft, 3)
    monkeypatch.setattr(torch.fft, "irfft", careless_irfft)
    got = ours.project(H, n_fft, 3)
    assert db(got, wanted) < -250 and torch.equal(H, before)
    assert db(*(torch.autograd.grad(G, H, weights)[0] for G in (got, wanted))) < -250
