"""Which tensors are found in the pickle of a .pt file, and which of those can be read."""

import pickle
import zipfile

import numpy as np
import pytest
from test_archives import (
    QUICK,
    SMALL,
    pickled_call,
    pickled_global,
    pickled_integer,
    pickled_text,
    pickled_tuple,
    save_torch,
)


def pickled_tensor(function="_rebuild_tensor_v2", storage="FloatStorage", more=b""):
    """SMALL as a tensor. `more` holds any arguments that follow the hooks."""
    storage_id = pickled_tuple(
        pickled_text("storage"), pickled_global("torch", storage), pickled_text("0")
    )
    return pickled_call(
        "torch._utils",
        function,
        storage_id + pickle.BINPERSID,
        pickled_integer(0),  # the offset
        pickled_tuple(*map(pickled_integer, SMALL.shape)),
        pickled_tuple(pickled_integer(SMALL.shape[1]), pickled_integer(1)),  # the strides
        pickle.NEWFALSE,  # requires_grad
        pickle.EMPTY_DICT,  # the hooks
        more,
    )


def save_object(pickled):
    """Writes a.pt, with the values of SMALL as its only torch storage."""
    with zipfile.ZipFile("a.pt", "w") as archive:
        archive.writestr("x/data.pkl", pickle.PROTO + bytes([4]) + pickled + pickle.STOP)
        archive.writestr("x/data/0", SMALL.tobytes())


CLASS_AND_ARGUMENTS = pickled_global("example", "Features") + pickle.EMPTY_TUPLE
KEYWORDS = pickle.EMPTY_DICT + pickled_text("rate") + pickled_integer(8000) + pickle.SETITEM
SET_MEL = pickled_text("mel") + pickled_tensor() + pickle.SETITEM
CREATIONS = {
    "REDUCE": pickle.REDUCE,
    "NEWOBJ": pickle.NEWOBJ,
    "NEWOBJ_EX": KEYWORDS + pickle.NEWOBJ_EX,
}


@pytest.mark.parametrize("opcode", CREATIONS)
def test_a_subclass_of_dict_is_searched_however_it_is_created(cli, opcode):
    save_object(CLASS_AND_ARGUMENTS + CREATIONS[opcode] + SET_MEL)
    np.save("a.npy", SMALL)
    assert np.array_equal(cli.audio(f"a.pt --key mel {QUICK}"), cli.audio(f"a.npy {QUICK}"))


def test_attributes_are_not_searched(cli):
    save_object(CLASS_AND_ARGUMENTS + pickle.NEWOBJ + pickle.EMPTY_DICT + SET_MEL + pickle.BUILD)
    cli("invert a.pt -o x.wav", status=1, says=["holds no tensor"])


def test_a_tensor_of_version_3_is_refused_for_its_type(cli):
    dtype = pickled_global("torch", "uint32")
    save_object(pickled_tensor("_rebuild_tensor_v3", "UntypedStorage", dtype))
    cli("invert a.pt -o x.wav", status=1, says=["type that is not supported"])


@pytest.mark.parametrize("strides", [(0, 1), (6, 0)])
def test_even_a_small_matrix_needs_positive_strides(cli, strides):
    save_torch("a.pt", SMALL, strides=strides)
    cli("invert a.pt -o x.wav", status=1, says=["contiguous"])
