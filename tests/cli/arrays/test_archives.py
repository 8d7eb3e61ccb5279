"""The containers of other tools: .safetensors, .pt, HDF5 and MATLAB.

A good file must give the same samples as the .npy of its values. A cut-off or hostile one must be
refused quickly and in little memory, which is also tested here for pictures.
"""

import json
import os
import pickle
import resource
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import safetensors.numpy
import scipy.io
from conftest import ROOT
from front_ends import assert_read_as, assert_refused
from PIL import Image

QUICK = "--iterations 1"
TORCH = ROOT / "tests/data/torch"  # PyTorch 2.16 wrote these files, with the values of SMALL
SMALL = np.sqrt(np.arange(1, 103, dtype="f4")).reshape(17, 6)


def save_hdf5(path, arrays, user_block=None, **options):
    """Saves the arrays, and two links that lead nowhere and that the reader must not follow."""
    with h5py.File(path, "w", userblock_size=user_block) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, **(options if np.ndim(array) else {}))
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/x")
        file["alias"] = h5py.SoftLink("/loop")


def pickled_tuple(*items):
    return pickle.MARK + b"".join(items) + pickle.TUPLE


def pickled_text(text):
    return pickle.SHORT_BINSTRING + bytes([len(text)]) + text.encode()


def pickled_integer(value):
    return pickle.LONG1 + bytes([8]) + struct.pack("<q", value)


def pickled_global(module, name):
    return pickle.GLOBAL + f"{module}\n{name}\n".encode()


def pickled_call(module, name, *arguments):
    return pickled_global(module, name) + pickled_tuple(*arguments) + pickle.REDUCE


def save_torch(path, array, shape=None, strides=None, storage="FloatStorage"):
    """Writes a .pt file without PyTorch, in the form that tools/io/arrays/torch.c describes.

    `shape` and `strides` replace the array's own, to make a file that lies. Beside the tensor, the
    pickle holds the call open("ran", "w"), so a file "ran" would show that the pickle was run.
    """
    strides = strides or [step // array.itemsize for step in array.strides]
    storage_id = pickled_tuple(
        pickled_text("storage"),
        pickled_global("torch", storage),
        pickled_text("0"),  # the key
        pickled_text("cpu"),
        pickled_integer(1),  # the number of elements, which the reader must not rely on
    )
    tensor = pickled_call(
        "torch._utils",
        "_rebuild_tensor_v2",
        storage_id + pickle.BINPERSID,
        pickled_integer(0),  # the offset
        pickled_tuple(*map(pickled_integer, shape or array.shape)),
        pickled_tuple(*map(pickled_integer, strides)),
        pickle.NEWFALSE,  # requires_grad
        pickle.EMPTY_DICT,  # the hooks
    )
    trap = pickled_call("builtins", "open", pickled_text("ran"), pickled_text("w"))
    data = pickle.PROTO + bytes([2]) + pickled_tuple(trap, tensor) + pickle.STOP
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("x/data.pkl", data)
        archive.writestr("x/data/0", array.tobytes("A"))


# Each saves the spectrogram S at the path p, some beside members that must not be taken for it.
FORMS = {
    "a.safetensors": lambda p, S: safetensors.numpy.save_file({"s": S, "n": S[0]}, p, {"a": "b"}),
    "wide.safetensors": lambda p, S: safetensors.numpy.save_file({"s": S.astype("f8")[None]}, p),
    "a.pt": save_torch,
    "turned.pt": lambda p, S: save_torch(p, np.asfortranarray(S, "f8"), storage="DoubleStorage"),
    "a.h5": lambda p, S: save_hdf5(p, {"feats": S, "wave": S[0], "rate": 8000, "name": "x"}),
    "packed.hdf5": lambda p, S: save_hdf5(
        p, {"a/b": S.astype(">f8")}, compression="gzip", user_block=512
    ),
    "complex.h5": lambda p, S: save_hdf5(p, {"s": S * 1j}),
    "a.mat": lambda p, S: scipy.io.savemat(p, {"fs": 8000, "t": S[0], "S": S, "name": "x"}),
    "packed.mat": lambda p, S: scipy.io.savemat(p, {"S": S.astype("f8") * 1j}, do_compression=True),
    "large.mat": lambda p, S: hdf5storage.savemat(p, {"S": S, "fs": 8000.0}),
}


@pytest.mark.parametrize("name", FORMS)
def test_it_gives_the_same_samples_also_from_a_pipe_and_a_folder(cli, S, name):
    os.mkdir("in")
    FORMS[name](f"in/{name}", S)
    wanted = cli.audio(f"s.npy {QUICK}")
    assert np.array_equal(cli.audio(f"in/{name} {QUICK}"), wanted)
    assert np.array_equal(cli.audio(f"- {QUICK}", input=Path("in", name).read_bytes()), wanted)
    assert [item["frames"] for item in cli.json(f"invert in -o out {QUICK}")["items"]] == [188]
    assert not Path("ran").exists()


@pytest.mark.parametrize("name", ["a.safetensors", "a.pt", "a.h5", "a.mat"])
def test_a_large_one(cli, S, name):
    """Past 4 MiB, a storage is a file and not memory."""
    long = np.tile(S, 12)
    np.save("long.npy", long)
    FORMS[name](name, long)
    assert np.array_equal(cli.audio(f"{name} {QUICK}"), cli.audio(f"long.npy {QUICK}"))


@pytest.mark.parametrize("name", ["tensor", "view", "nested", "legacy", "bfloat16"])
def test_what_pytorch_wrote(cli, name):
    bits = SMALL.view("u4")
    # To bfloat16: the top 16 bits, rounded to the nearest and on a tie to even.
    rounded = ((bits + 0x7FFF + (bits >> 16 & 1)) & 0xFFFF0000).view("f4")
    np.save("a.npy", rounded if name == "bfloat16" else SMALL)
    assert np.array_equal(cli.audio(QUICK, TORCH / f"{name}.pt"), cli.audio(f"a.npy {QUICK}"))


def test_a_pt_file_needs_no_checksums(cli):
    """PyTorch wrote this one after torch.serialization.set_crc32_options(False)."""
    with zipfile.ZipFile(TORCH / "no_crc.pt") as archive:
        assert {member.CRC for member in archive.infolist()} == {0}
    assert_read_as(cli, TORCH / "no_crc.pt", SMALL)


def test_a_wrong_checksum_is_refused(cli):
    whole = (TORCH / "tensor.pt").read_bytes()
    Path("a.pt").write_bytes(whole.replace(SMALL.tobytes(), (2 * SMALL).tobytes()))
    assert_refused(cli, "a.pt", ["CRC"])
    np.savez("a.npz", SMALL)  # NumPy always writes checksums, so there 0 is a wrong one
    with zipfile.ZipFile("a.npz") as archive:
        checksum = struct.pack("<I", archive.infolist()[0].CRC)
    Path("a.npz").write_bytes(Path("a.npz").read_bytes().replace(checksum, bytes(4)))
    assert_refused(cli, "a.npz", ["CRC"])


@pytest.mark.parametrize("opening", ["{ ", "{\r\n\t", " \n{", "{" + " " * 600, " " * 600 + "{"])
def test_white_space_in_a_safetensors_header(cli, opening):
    entry = {"dtype": "F32", "shape": SMALL.shape, "data_offsets": [0, SMALL.nbytes]}
    text = f'{opening}"s": {json.dumps(entry)}}} '.encode()
    Path("a.safetensors").write_bytes(struct.pack("<Q", len(text)) + text + SMALL.tobytes())
    assert_read_as(cli, "a.safetensors", safetensors.numpy.load_file("a.safetensors")["s"])


def test_a_safetensors_file_without_tensors_is_named(cli):
    safetensors.numpy.save_file({}, "a.safetensors")
    assert_refused(cli, "a.safetensors", ["holds no array"])


def save_safetensors(path, header, data=b""):
    text = json.dumps(header).encode()
    Path(path).write_bytes(struct.pack("<Q", len(text)) + text + data)


def test_bfloat16_in_safetensors(cli, S):
    halves = (S.view("u4") >> 16).astype("<u2")
    entry = {"dtype": "BF16", "shape": S.shape, "data_offsets": [0, halves.nbytes]}
    save_safetensors("a.safetensors", {"s": entry}, halves.tobytes())
    np.save("a.npy", (halves.astype("u4") << 16).view("f4"))
    assert np.array_equal(cli.audio(f"a.safetensors {QUICK}"), cli.audio(f"a.npy {QUICK}"))


def test_keys_and_statistics(cli, S):
    save_hdf5("two.h5", {"a/first": S[:, :9], "second": S})
    cli("invert two.h5 -o x.wav", status=1, says=["a/first", "second", "--key"])
    assert len(cli.audio("two.h5 --key /a/first")) == 8 * 256
    assert len(cli.audio("--key model.mel", TORCH / "nested.pt")) == 5 * 8
    save_hdf5("stats.h5", {"mean": np.zeros(513), "scale": np.full(513, 0.5)})
    assert np.array_equal(cli.audio("s.npy --stats stats.h5"), cli.audio("s.npy") / 2)


def refused(cli, name, says):
    """Asserts that the file is refused with the words `says`, within 1 GiB and 2 s of CPU time."""

    def limit():
        resource.setrlimit(resource.RLIMIT_CPU, (2, 2))
        if "ASAN_OPTIONS" not in os.environ:  # which reserves terabytes
            resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    cli(f"invert {name} -o x.wav", status=1, says=[name, says], preexec_fn=limit)
    assert not Path("x.wav").exists()


def save_picture(path, S):
    Image.fromarray((255 * S[::-1] / S.max()).astype("u1")).save(path)


@pytest.mark.parametrize("name", [*FORMS, "a.png", "a.jpg", "legacy.pt"])
def test_a_cut_off_one_is_refused(cli, S, name):
    if name != "legacy.pt":
        FORMS.get(name, save_picture)(name, S)
    whole = (TORCH / name if name == "legacy.pt" else Path(name)).read_bytes()
    for share in (0.3, 0.9):
        Path(name).write_bytes(whole[: int(share * len(whole))])
        refused(cli, name, "cut")


def patched(path, save, change):
    """Saves SMALL with `save`, and then passes the file's bytes through `change`."""
    save(path, SMALL)
    Path(path).write_bytes(change(Path(path).read_bytes()))


def huge_png(data):
    """Rewrites the IHDR chunk, at bytes 12 to 33 with its checksum, to claim 2^40 pixels."""
    chunk = b"IHDR" + struct.pack(">II", 2**20, 2**20) + data[24:29]
    return data[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + data[33:]


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("s", (513, 5 * 10**8), "f4", chunks=(513, 100))


SIZES = struct.pack("<ii", 17, 6)  # the shape of SMALL, as a .mat file holds it
# Each writes a tiny file whose header claims a huge array.
CLAIMS = {
    "a.safetensors": lambda p: save_safetensors(
        p, {"s": {"dtype": "F32", "shape": [513, 2**28], "data_offsets": [0, 513 * 2**30]}}),
    "header.safetensors": lambda p: Path(p).write_bytes(struct.pack("<Q", 2**42) + b'{"a":1}'),
    "a.pt": lambda p: save_torch(p, SMALL, (513, 2**28), (2**28, 1)),
    "repeated.pt": lambda p: save_torch(p, SMALL, (513, 2**28), (0, 0)),
    "a.h5": huge_hdf5,
    "a.mat": lambda p: patched(
        p, lambda p, S: scipy.io.savemat(p, {"S": S}),
        lambda data: data.replace(SIZES, struct.pack("<ii", 513, 2**28))),
    "a.png": lambda p: patched(p, save_picture, huge_png),
    "a.jpg": lambda p: patched(
        p, save_picture, lambda data: data.replace(b"\x08\0\x11\0\x06", b"\x08\xff\0\xff\0")),
}  # fmt: skip


@pytest.mark.parametrize("name", CLAIMS)
def test_one_that_claims_terabytes_is_refused(cli, name):
    CLAIMS[name](name)
    refused(cli, name, "claims")


def test_a_matlab_variable_with_too_few_values_is_refused(cli):
    longer = struct.pack("<ii", 17, 60)
    patched("a.mat", lambda p, S: scipy.io.savemat(p, {"S": S}), lambda d: d.replace(SIZES, longer))
    refused(cli, "a.mat", "broken")


def test_a_matlab_variable_with_values_of_no_type_is_refused(cli):
    scipy.io.savemat("a.mat", {"S": np.ones((17, 6))})
    doubles, unknown = (struct.pack("<ii", kind, 8 * 17 * 6) for kind in (9, 99))
    whole = Path("a.mat").read_bytes()
    assert whole.count(doubles) == 1
    Path("a.mat").write_bytes(whole.replace(doubles, unknown))
    refused(cli, "a.mat", "unknown type")


def test_a_pickle_that_holds_itself_ends(cli):
    loop = []
    loop += [loop] * 100
    with zipfile.ZipFile("a.pt", "w") as archive:
        archive.writestr("x/data.pkl", pickle.dumps(loop))
    refused(cli, "a.pt", "limit")


@pytest.mark.parametrize("data", [b"utt-1 \0BFM \4\2\0\0\0", b"utt-1  [\n  1 2 3\n  4 5 6 ]\n"])
def test_a_kaldi_archive_is_named(cli, data):
    cli("invert - -o x.wav", input=data, status=1, says=["Kaldi", "kaldiio", "--preset kaldi"])
