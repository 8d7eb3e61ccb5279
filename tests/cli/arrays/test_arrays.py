"""Arrays as .npy, .npz and text.

Every type, order and spelling must give the samples that plain float32 in s.npy gives, or a refusal
that names the cause.
"""

import io
import os
import pickle
import zipfile

import numpy as np
import pytest
from conftest import difference_db, reference_stft

QUICK = "--quality fast"


def save_version(path, array, version):
    with open(path, "wb") as file:
        np.lib.format.write_array(file, array, version)


# Each saves the spectrogram S at the path p. A complex form keeps its magnitudes.
FORMS = {
    "float64.npy": lambda p, S: np.save(p, S.astype("f8")),
    "big.npy": lambda p, S: np.save(p, S.astype(">f4")),
    "big64.npy": lambda p, S: np.save(p, np.asfortranarray(S.astype(">f8"))),
    "fortran.npy": lambda p, S: np.save(p, np.asfortranarray(S)),
    "complex64.npy": lambda p, S: np.save(p, (S * 1j).astype("c8")),
    "complex128.npy": lambda p, S: np.save(p, (-S).astype(">c16")),
    "two.npy": lambda p, S: save_version(p, S, (2, 0)),
    "three.npy": lambda p, S: save_version(p, S, (3, 0)),
    "LOUD.NPY": lambda p, S: save_version(p, S, (1, 0)),
    "mono.npy": lambda p, S: np.save(p, S[None]),
    "deep.npy": lambda p, S: np.save(p, S[None, None]),
    "stored.npz": lambda p, S: np.savez(p, S),
    "deflated.npz": lambda p, S: np.savez_compressed(p, rate=16000, name="x", mag=S),
}


@pytest.mark.parametrize("name", FORMS)
def test_another_form_gives_the_same_samples(cli, S, name):
    FORMS[name](name, S)
    assert np.array_equal(cli.audio(f"{name} {QUICK}"), cli.audio(f"s.npy {QUICK}"))


@pytest.mark.parametrize("dtype", ["f2", ">f2", "i1", "u1", "i2", ">u2", "i4", ">i8", "u8", "?"])
def test_narrow_types_equal_their_values(cli, S, dtype):
    np.save("narrow.npy", (S * 2).astype(dtype))
    np.save("wide.npy", np.load("narrow.npy").astype("f4"))
    assert np.array_equal(cli.audio(f"narrow.npy {QUICK}"), cli.audio(f"wide.npy {QUICK}"))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("layout", ["bins-frames", "frames-bins"])
def test_large_files_are_read_in_parts_alike(cli, S, order, layout):
    stereo = np.stack([np.tile(S, 13), np.tile(S[:, ::-1], 13)])
    np.save("right.npy", np.asfortranarray(stereo[1]))
    wanted = cli.audio("right.npy --iterations 1")
    np.save(
        "large.npy", np.array(stereo if layout[0] == "b" else stereo.swapaxes(1, 2), order=order)
    )
    assert np.array_equal(
        cli.audio("large.npy --iterations 1 --link off --layout", layout)[1], wanted
    )


def test_standard_input_and_output(cli, S):
    np.savez_compressed("long.npz", np.tile(S.astype("f8"), 7))
    np.save("long.npy", np.tile(S, 14))
    for name in ("s.npy", "long.npy", "long.npz"):
        cli(f"invert {name} -o file.wav {QUICK}")
        with open(name, "rb") as source, open("file.wav", "rb") as wanted:
            assert cli(f"invert - -o - {QUICK}", input=source.read()).stdout == wanted.read()


def test_channels_and_items(cli, S):
    np.save("stereo.npy", np.stack([S, S[:, ::-1]]))
    np.save("back.npy", S[:, ::-1])
    wanted = [cli.audio("s.npy"), cli.audio("back.npy")]
    assert np.array_equal(cli.audio("stereo.npy --link off"), wanted)
    items = cli.json("invert stereo.npy -o items --batch --format float")["items"]
    assert [item["output"] for item in items] == [f"items/stereo_000{i}.wav" for i in (0, 1)]
    with open(items[1]["output"], "rb") as got:
        cli.audio("back.npy")
        assert got.read() == open("out.wav", "rb").read()  # noqa: SIM115


def test_frames_first(cli, S):
    np.save("turned.npy", S.T)
    cli("invert turned.npy -o x.wav", status=1, says="--layout")
    wanted = cli.audio("s.npy")
    assert np.array_equal(cli.audio("turned.npy --n-fft 1024"), wanted)
    assert np.array_equal(cli.audio("turned.npy --layout frames-bins"), wanted)


@pytest.mark.parametrize("rows", [80, 100, 128])
def test_mel_given_as_linear_bins(cli, S, rows):
    np.save("mel.npy", S[:rows])
    cli("invert mel.npy -o x.wav", status=1, says=["--mel", "--preset"])
    assert len(cli.audio(f"mel.npy --n-fft {2 * rows - 2} --hop 32")) == 32 * (S.shape[1] - 1)


@pytest.mark.parametrize(
    ("scale", "encode"),
    [("power", np.square), ("db", lambda S: 20 * np.log10(S)), ("ln", np.log), ("log10", np.log10)],
)
def test_scales(cli, S, scale, encode):
    S[:, 50:60] = 0  # -Inf in a log scale is silence
    np.save("s.npy", S)
    with np.errstate(divide="ignore"):
        np.save("scaled.npy", encode(S))
    start = "--iterations 0 --init random"
    wanted = cli.audio(f"s.npy {start}")
    assert difference_db(cli.audio(f"scaled.npy {start} --scale", scale), wanted) < -100


@pytest.mark.parametrize(
    ("value", "flags", "says"),
    [(np.nan, "", "NaN"), (np.inf, "", "Inf"), (-3, "", "--scale"), (-np.inf, "", "Inf"),
     (200, "--scale ln", "Inf"), (np.nan, "--scale db --range 0,1", "NaN")],
)  # fmt: skip
def test_a_bad_value_is_located(cli, S, value, flags, says):
    items = np.stack([S, S]) / S.max()
    items[1, 7, 30] = value
    np.save("bad.npy", items)
    located = ["bad.npy", "frame 30, bin 7", says]
    cli(f"invert bad.npy -o x.wav {flags}", status=1, says=[*located, "channel 1"])
    cli(f"invert bad.npy -o items --batch {flags}", status=1, says=[*located, "item 1"])
    assert os.listdir("items") == ["bad_0000.wav"] and not os.path.exists("x.wav")


def header(shape, descr="<f4"):
    """The header of a .npy file, without any elements."""
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def zipped(name, data):
    """The bytes of a zip file with one member."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


# Words that the refusal must contain, and the bytes of the file.
BROKEN = {
    "pickled object": header((3,), "|O") + pickle.dumps([1, 2, 3]),
    "PyTorch": zipped("archive/data.pkl", pickle.dumps(1)),
    "pickle": pickle.dumps({"a": 1}, 2),
    "cut off": header((513, 100)) + bytes(1000),
    "claims": header((513, 10**11)),
    "past the limit": zipped("a.npy", header((2**40, 2**40))),
    "cut-off .npz": zipped("a.npy", header((513, 1)) + bytes(2052))[:-30],
    "empty": b"",
    "no spectrogram": header((513, 0)),
    "axes": header((1,) * 9) + bytes(4),
    "records": header((3,), [("a", "<f4")]) + bytes(12),
    "not supported": header((3, 3), "<M8[s]") + bytes(72),
    "neither": bytes(range(256)),
    "is audio": b"RIFF" + bytes(100),
    "--batch": header((2000, 17, 9), "|u1") + bytes(306000),
    "limit is": header((2, 2, 17, 2)) + bytes(544),
    "limits of": header((600000, 1), "|u1") + bytes(600000),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused(cli, cause):
    with open("broken.npy", "wb") as file:
        file.write(BROKEN[cause])
    cli("invert broken.npy -o x.wav", status=1, says=["broken.npy", cause])
    assert os.listdir() == ["broken.npy"]


def test_key(cli, S):
    np.savez("two.npz", first=S[:, :9], second=S)
    cli("invert two.npz -o x.wav", status=1, says=["first, second", "--key"])
    cli("invert two.npz -o x.wav --key third", status=1, says="third")
    assert np.array_equal(cli.audio("two.npz --key second"), cli.audio("s.npy"))


def table(S, separator, number="{!r}".format, end="\n"):
    """S as text: `number` formats each value, and `end` follows each row."""
    return "".join(separator.join(number(float(v)) for v in row) + end for row in S)


def comma(value):
    """A number with a comma as its decimal mark."""
    return repr(value).replace(".", ",")


def indexed(S):
    """S as pandas' to_csv writes it, with numbered columns and rows."""
    head = "," + ",".join(map(str, range(S.shape[1]))) + "\n"
    return head + "".join(f"{i},{row}\n" for i, row in enumerate(table(S, ",").split()))


TEXTS = {
    "comma": lambda S: table(S, ","),
    "padded comma": lambda S: table(S, " , ", end=",\n"),
    "tab": lambda S: table(S, "\t"),
    "matlab": lambda S: table(S, "", "{:18.9e}".format, "\r\n"),
    "octave": lambda S: "# Created by Octave\n# name: S\n# rows: 33\n " + table(S, " ") + "\n\n",
    "semicolon": lambda S: "sep=;\r\n" + table(S, ";", comma, "\r\n") + ";;;\r\n",
    "tab with commas": lambda S: table(S, "\t", comma),
    "space with commas": lambda S: table(S, " ", comma, "\r"),
    "quoted": lambda S: table(S, ",", lambda v: f'"{comma(v)}"'),
    "titled": lambda S: "Spectrogram 33 x 12, take 2\n\n% a comment\nt0,t1\n" + table(S, ","),
    "pandas": indexed,
    "complex": lambda S: table(S, " ", "(0.0-{!r}j)".format),
}


@pytest.mark.parametrize(
    ("form", "encoding"),
    [(form, "utf-8") for form in TEXTS]
    + [("semicolon", e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
)
def test_text_equals_npy(cli, speech, form, encoding):
    S = abs(reference_stft(speech[9000:9180], 64, 16)).astype("f4")
    np.save("s.npy", S)
    with open("s.csv", "w", encoding=encoding, newline="") as file:
        file.write(TEXTS[form](S))
    assert np.array_equal(cli.audio("s.csv"), cli.audio("s.npy"))


@pytest.mark.parametrize(
    ("text", "says"),
    [("1,2,3,4\n4,5,6\n", "line 2 has 3"), ("1,2,3\n4,x,6\n", "line 2: 'x'"),
     ("1,2,3,4o,5\n1,2,3,4,5\n", "line 1: '4o'"), ("1,2,3\n4,,6\n", "line 2"),
     ("1.234;2\n3,5;4\n", "decimal mark"), ("just words\n", "text matrix"),
     ("1,2,3\n#N/A,5,6\n7,8,9\n", "line 2: '#N/A'"), ("ca 1,2,3\n4,5,6\n", "line 1: 'ca 1'")],
)  # fmt: skip
def test_doubtful_text_is_refused(cli, text, says):
    cli("invert - -o x.wav", input=text.encode(), status=1, says=says)
