"""Unusual axes: channels last, complex numbers in two parts, and patches.

The reference is the same values in the usual form. The command, `rephase.invert` and `rephase.dask`
must all give its samples.
"""

import warnings

import numpy as np
import pytest
import rephase
import rephase.dask
import scipy.fft
from conftest import assert_same_audio, difference_db, read, reference_stft

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FAST = {"quality": "fast"}


def flags_of(options):
    words = [
        f"--{name.replace('_', '-')} {'' if value is True else value}"
        for name, value in options.items()
    ]
    return " ".join(words)


def assert_all_give(cli, wanted, array, says=(), **options):
    """Each front end gives the `wanted` audio for the array, and the command no warning."""
    options |= FAST
    np.save("a.npy", array)
    said = cli(f"invert a.npy -o out.wav --format float {flags_of(options)}", says=says).stderr
    assert "warning" not in said
    (result,) = rephase.dask.invert_files("a.npy", "dask", format="float", client="sync", **options)
    assert result.status == "ok", result.error
    for got in (read("out.wav"), read(result.output), rephase.invert(array, **options)):
        assert_same_audio(got, wanted)


@pytest.fixture
def y(speech):
    return speech[8000 : 8000 + 62 * 256]


@pytest.fixture
def stereo(speech, y):
    """Complex (2, 513, 63). The channels have a sound in common, and one of their own each."""
    left, right = y, y / 2 + speech[-len(y) :] / 8
    return np.array([reference_stft(left), reference_stft(right)], np.complex64)


def last(array):
    """With the first axis moved to the end, in the file too."""
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


def test_a_last_axis_of_one_is_mono(cli, stereo):
    S = abs(stereo[0])
    wanted = rephase.invert(S, **FAST)
    assert_all_give(cli, wanted, S.T[..., None], says="--layout frames-bins")
    assert_all_give(cli, wanted, S[..., None])
    assert_all_give(cli, wanted, S.T[..., None], n_fft=1024)


def test_stereo_on_the_last_axis(cli, stereo):
    S = abs(stereo)
    wanted = rephase.invert(S, link="auto", **FAST)
    assert_all_give(cli, wanted, last(S), says="channels on the last axis")
    assert_all_give(cli, wanted, np.asfortranarray(last(S), "f8"))
    assert_all_give(cli, wanted, last(S.swapaxes(1, 2)), layout="frames-bins")
    np.save("a.npy", last(S.swapaxes(1, 2)))
    assert_same_audio(cli.audio("a.npy --quality fast"), wanted)


def test_six_channels_of_mel_bands_on_the_last_axis(cli, speech):
    mel = rephase.analyze(speech.reshape(6, -1), preset="hifigan")
    wanted = rephase.invert(mel, preset="hifigan", link="auto", **FAST)
    assert_all_give(cli, wanted, last(mel), preset="hifigan")


@pytest.mark.parametrize("channels", [1, 2])
def test_a_batch_with_its_channels_last(cli, stereo, channels):
    usual = abs(np.array([stereo, stereo[::-1], stereo / 2])[:, :channels])
    wanted = rephase.invert(usual, link="auto", **FAST).squeeze()
    batch = np.moveaxis(usual, 1, -1)
    assert np.array_equal(rephase.invert(batch, **FAST), wanted)
    lazy = rephase.dask.invert_array(batch, **FAST)
    assert np.array_equal(lazy.compute(scheduler="sync"), wanted)
    np.save("a.npy", batch)
    cli("invert a.npy -o out --batch --format float --quality fast")
    assert_same_audio([read(f"out/a_000{i}.wav") for i in range(3)], wanted)


@pytest.mark.parametrize("layout", ["bins-frames", "frames-bins"])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_phase_a_mask_and_the_spectrum_have_their_channels_last(cli, stereo, layout, channels):
    H = stereo[:channels] if layout == "bins-frames" else stereo[:channels].swapaxes(1, 2)
    mask = np.random.default_rng(0).random(H.shape) < 0.5
    options = {"layout": layout, **FAST}
    wanted = last(rephase.reconstruct_phase(abs(H), init=H, mask=mask, **options))
    got = rephase.reconstruct_phase(last(abs(H)), init=last(H), mask=last(mask), **options)
    assert np.array_equal(got, wanted)
    for name, array in {"a": abs(H), "phase": H, "mask": mask}.items():
        np.save(f"{name}.npy", last(array))
    cli(f"invert a.npy -o out.npy --init phase.npy --mask mask.npy {flags_of(options)}")
    assert_same_audio(np.load("out.npy"), wanted)


@pytest.mark.parametrize(
    ("frames", "options"),
    [
        (2, {}),
        (4, {}),
        (1, {"pad": "none"}),
        (1, {"length": 100}),
        (1, {"layout": "bins-frames", "n_fft": 1024}),
    ],
)
def test_a_batch_of_very_few_frames_keeps_its_meaning(cli, S, frames, options):
    batch = np.array([S[:, at : at + frames] for at in range(40, 80)])
    with pytest.warns(RuntimeWarning, match="almost no samples"):
        wanted = [rephase.invert(item, **options) for item in batch]
    with pytest.warns(RuntimeWarning, match="almost no samples.*`layout`"):
        assert np.array_equal(rephase.invert(batch, **options), wanted)
    np.save("a.npy", batch)
    cli(f"invert a.npy -o out --batch --format float {flags_of(options)}", says="almost no samples")
    np.save("one.npy", batch[39])
    assert np.array_equal(read("out/a_0039.wav"), cli.audio(f"one.npy {flags_of(options)}"))


def test_a_few_channels_of_very_few_frames_keep_their_meaning(cli, S):
    np.save("a.npy", [S[:, at : at + 2] for at in range(40, 52)])
    assert cli.audio("a.npy -q", says="almost no samples").shape == (12, 256)


def test_hundreds_of_channels_get_a_warning(cli, S):
    many = np.tile(S[:33, 40:52], (200, 1, 1)) / 30
    np.save("a.npy", many)
    (item,) = cli.json("invert a.npy -o out.wav -q", says=["more channels", "--batch"])["items"]
    assert any("more channels" in warning for warning in item["warnings"])
    with pytest.warns(RuntimeWarning, match="more channels"):
        rephase.invert(many, link="off")


@pytest.mark.parametrize("arrange", [last, lambda H: last(H[:1]), lambda H: parts(H[0], -1)])
def test_identify_reads_the_same_axes(cli, stereo, arrange):
    array = arrange(stereo)
    array = abs(array) if array.dtype.kind == "c" else array
    np.save("a.npy", array)
    known = {"window": "hann", "scale": "magnitude", "win_length": 1024}
    best = cli.json(f"identify a.npy {flags_of(known)}")["candidates"][0]
    assert (best["n_fft"], best["hop"], best["layout"]) == (1024, 256, "bins-frames")
    best = rephase.identify(array, **known)[0]
    assert (best.n_fft, best.hop, best.layout) == (1024, 256, "bins-frames")


def parts(H, axis):
    return np.stack([H.real, H.imag], axis)


@pytest.mark.parametrize("axis", [-1, 0])
def test_real_and_imaginary_parts_are_complex(cli, y, stereo, axis):
    pair = parts(stereo[0], axis)
    assert_all_give(cli, rephase.invert(stereo[0], **FAST), pair, says="real and imaginary")
    assert_all_give(cli, y, pair, init="input")
    assert_all_give(cli, y, pair.astype(">f8"), init="input")


@pytest.mark.parametrize("axis", [-1, 0, 1])
def test_the_parts_of_stereo(cli, stereo, axis):
    wanted = rephase.istft(stereo)
    assert_all_give(cli, wanted, parts(stereo, axis), init="input")


def test_parts_serve_wherever_complex_numbers_do(cli, stereo):
    H = stereo[0]
    wanted = rephase.istft(H)
    np.save("a.npy", parts(H, -1))
    assert cli.json("measure a.npy")["inconsistency_db"] < -30
    assert difference_db(cli.audio("a.npy --init a.npy"), wanted) < -40
    assert difference_db(rephase.invert(parts(H, -1), init=parts(H, -1)), wanted) < -40
    lazy = rephase.dask.invert_array(parts(H, -1), init="input")
    assert difference_db(lazy.compute(scheduler="sync"), wanted) < -40


def test_parts_are_seen_in_noise_after_silence_and_without_the_last_bin(stereo):
    noise = np.random.default_rng(0).standard_normal((2, *stereo[0].shape))
    predicted = stereo[0] * (1 + 0.1 * noise[0] + 0.1j * noise[1])
    tone = reference_stft(np.sin(np.arange(16000) * np.pi / 8) / 2)
    early = np.pad(stereo[0], ((0, 0), (0, 200)))
    cases = [(predicted, {}), (tone, {}), (early, {}), (stereo[0, :-1], {"drop": "nyquist"})]
    for H, options in cases:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            got, wanted = (
                rephase.invert(x, iterations=0, init="zero", **options) for x in (parts(H, -1), H)
            )
        assert difference_db(got, wanted) < -60


def standardized(values):
    return (values - values.mean(-1, keepdims=True)) / values.std(-1, keepdims=True)


def logs_of_noise(_):
    """Two channels whose cells are all independent, as near to random signs as logs come."""
    return standardized(np.log(np.random.default_rng(0).rayleigh(size=(2, 513, 63))))


@pytest.mark.parametrize(
    "values_of",
    [
        lambda H: 20 * np.log10(abs(H)),
        lambda H: standardized(np.log(abs(H))),
        lambda H: standardized(np.log(abs(np.array([H[0], H[1, ::-1, ::-1]])))),
        lambda H: np.array([standardized(np.log(abs(H[0]))), np.angle(H[0])]),
        lambda H: np.array([abs(H[0]), np.angle(H[0])]),
        lambda H: standardized(
            scipy.fft.dct(np.log(abs(np.array([H[0], H[1, :, ::-1]]))), axis=1)[:, :65]
        ),
        logs_of_noise,
    ],
)
def test_other_pairs_with_negative_values_are_still_refused(cli, stereo, values_of):
    for array in (values_of(stereo), last(values_of(stereo))):
        np.save("a.npy", array)
        cli("invert a.npy -o out.wav", status=1, says=["negative", "--scale"])
        with pytest.raises(rephase.InputError, match=r"negative.*`scale`"):
            rephase.invert(array)


def test_complex_values_with_compressed_magnitudes(cli, y, stereo):
    compressed = stereo[0] / np.sqrt(abs(stereo[0]))
    for array in (compressed, parts(compressed, 0)):
        assert_all_give(cli, y, array, exponent=0.5, init="input")
        streamed = cli.audio("a.npy --exponent 0.5 --init input --stream --iterations 0")
        assert difference_db(streamed, y[: len(streamed)]) < -60
    assert cli.json("measure a.npy out.wav --exponent 0.5")["spectral_convergence_db"] < -20
    cli("measure a.npy --exponent 0.5", status=1, says="--exponent")


@pytest.mark.parametrize(
    ("flags", "named"),
    [("--scale db", "--scale"), ("--n-mels 513", "--n-mels"), ("--preset coqui", "--preset")],
)
def test_a_complex_array_is_refused_for_the_flag_that_was_given(cli, stereo, flags, named):
    np.save("a.npy", stereo[0])
    said = cli(f"invert a.npy -o out.wav {flags}", status=1, says=named).stderr
    assert "--mel" not in said and ("--preset" in said) == (named == "--preset")


@pytest.fixture
def patches(speech):
    """VGGish's (3, 96, 64)."""
    return rephase.analyze(speech, preset="vggish")[:288].reshape(3, 96, 64)


def test_patches_get_a_notice(cli, patches):
    for array in (patches, patches[:2]):
        np.save("a.npy", array)
        cli("invert a.npy -o out.wav --preset vggish --quality fast", says=["--batch", "--join"])
    assert not cli("invert a.npy -o out.wav --preset vggish --quality fast -q").stderr
    assert not cli("invert a.npy -o out.wav --preset vggish --quality fast --link on").stderr
    with pytest.warns(RuntimeWarning, match="a.npy.*channels.*`join`"):
        rephase.dask.invert_files("a.npy", "dask", client="sync", preset="vggish", **FAST)


def test_patches_are_joined(cli, patches):
    options = {"preset": "vggish", "join": True}
    wanted = rephase.invert(patches.reshape(-1, 64), preset="vggish", **FAST)
    assert_all_give(cli, wanted, patches, **options)
    assert_all_give(cli, wanted, patches[..., None], **options)
    assert_all_give(cli, wanted, np.ascontiguousarray(patches.swapaxes(1, 2)), **options)
    assert_all_give(cli, wanted, patches.reshape(-1, 64), **options)
    assert np.array_equal(rephase.invert(patches[:, None], **options, **FAST), [wanted])
    lazy = rephase.dask.invert_array(patches, **options, **FAST)
    assert np.array_equal(lazy.compute(scheduler="sync"), wanted)
    np.save("a.npy", [patches[::-1, None], patches[:, None]])
    cli("invert a.npy -o out --batch --join --preset vggish --quality fast --format float")
    assert_same_audio(read("out/a_0001.wav"), wanted)


def test_patches_of_stereo_with_their_phase(cli, stereo):
    cut = np.array(np.split(stereo, 3, axis=-1))
    wanted = rephase.invert(abs(stereo), init=stereo, **FAST)
    np.save("a.npy", abs(cut))
    for phase in (cut, stereo):
        np.save("phase.npy", phase)
        assert_same_audio(cli.audio("a.npy --join --init phase.npy --quality fast"), wanted)
        assert np.array_equal(rephase.invert(abs(cut), init=phase, join=True, **FAST), wanted)


@pytest.mark.parametrize("axis", [1, -1])
def test_a_file_too_large_for_memory_is_read_alike(cli, speech, axis):
    """Past 4 MB a file is read in slabs, which patches and parts share."""
    y = np.tile(speech, 6)[: 1099 * 256]
    cut = np.array(np.split(reference_stft(y).astype("c8"), 4, axis=-1))
    np.save("a.npy", parts(cut, axis))
    assert difference_db(cli.audio("a.npy --join --init input --iterations 0"), y) < -100
