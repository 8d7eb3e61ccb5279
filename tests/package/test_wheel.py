"""The wheel in REPHASE_WHEEL, and a source install, in clean environments outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT

USE = """
import numpy, pathlib, rephase
S = numpy.load("s.npy")
assert rephase.spectral_convergence(S, rephase.invert(S)) < -27
assert "site-packages" in rephase.__file__
from rephase import _files
assert _files.read(pathlib.Path("x.npz"), {}, None).options["sample_rate"] == 16000
print(rephase.devices()[0]["name"])
print(open("/proc/self/maps").read())
"""


def run(*line, **more):
    env = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "REPHASE_LIBRARY")}
    done = subprocess.run(line, capture_output=True, text=True, env={**env, **more})
    return done.returncode, done.stdout + done.stderr


def ok(*line):
    status, output = run(*line)
    assert status == 0, output
    return output


def use(environment):
    ok(f"{environment}/bin/rephase", "analyze", "speech.wav", "-o", "x.npz")
    ok(f"{environment}/bin/rephase", "invert", "x.npz", "-o", "x.wav")
    assert float(ok(f"{environment}/bin/rephase", "measure", "x.npz", "x.wav").split()[-2]) < -27
    return ok(f"{environment}/bin/python", "-c", USE)


@pytest.fixture
def wheel():
    return Path(os.environ["REPHASE_WHEEL"])


def test_the_wheel_brings_its_libraries_and_finds_the_systems_drivers(S, wheel):
    assert "-py3-none-manylinux" in wheel.name
    assert "rephase/py.typed" in zipfile.ZipFile(wheel).namelist()
    ok(sys.executable, "-m", "venv", "clean")
    ok("clean/bin/pip", "install", "--only-binary", ":all:", str(wheel))
    loaded = use("clean").split()
    for library in ("libfftw3f", "libclFFT"):
        paths = {word for word in loaded if library in word}
        assert paths and all("rephase.libs" in path for path in paths)
    assert any("rephase.libs/libOpenCL" in word for word in loaded)


def test_tensors_under_numpy_1(S, wheel):
    """Debian's torch is small, and comes with NumPy 1."""
    ok("/usr/bin/python3", "-m", "venv", "--system-site-packages", "system")
    ok("system/bin/pip", "install", "--no-deps", str(wheel))
    output = ok("system/bin/python", str(ROOT / "tests/package/tensors.py"))
    assert ".cpu()" in output


def test_a_source_install(S):
    ok(sys.executable, "-m", "venv", "clean")
    os.mkdir("nothing")
    source = f"git+file://{ROOT}"
    status, output = run("clean/bin/pip", "install", source, PKG_CONFIG_LIBDIR=os.getcwd())
    assert status != 0 and "install the package" in " ".join(output.split())
    ok("clean/bin/pip", "install", source, "--config-settings=cmake.build-type=Debug")  # quicker
    assert "librephase.so" in use("clean")
