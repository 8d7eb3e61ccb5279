"""Opens one file through the command and through Python, which must agree."""

from __future__ import annotations

import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rephase.dask
from conftest import Command, read


def _key_flag(key: str | None) -> list[str]:
    return ["--key", key] if key else []


def _in_python(path: str | Path, key: str | None) -> rephase.dask.Result:
    shutil.rmtree("python", ignore_errors=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*beyond full scale")  # the tests' values are arbitrary
        (result,) = rephase.dask.invert_files(path, "python", key=key, format="float", iterations=1)
    return result


def assert_read_as(cli: Command, path: str | Path, values: Any, key: str | None = None) -> None:
    """Asserts that the file gives the same samples as a .npy file of `values`."""
    np.save("wanted.npy", values)
    wanted = cli.audio("wanted.npy --iterations 1")
    assert np.array_equal(cli.audio("--iterations 1", path, *_key_flag(key)), wanted)
    result = _in_python(path, key)
    assert result.status == "ok", result.error
    got = read(result.output)
    # The command may be another build than the library, and so round differently.
    assert np.array_equal(got, read(_in_python("wanted.npy", None).output))


def assert_refused(cli: Command, path: str, says: list[str], key: str | None = None) -> str:
    """Asserts that the refusal has the file's name and all of `says`. Returns the command's."""
    done = cli("invert -o x.wav", path, *_key_flag(key), status=1, says=[path, *says])
    error = _in_python(path, key).error or ""
    assert [phrase for phrase in says if phrase not in error] == [], error
    return str(done.stderr)
