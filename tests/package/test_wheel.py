"""The wheel in REPHASE_WHEEL, and a source install, in clean environments outside the checkout."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT

# They install packages, and one compiles the library.
pytestmark = pytest.mark.timeout(840)

USE = """
import numpy, pathlib, rephase
S = numpy.load("s.npy")
assert rephase.spectral_convergence(S, rephase.invert(S)) < -27
assert "site-packages" in rephase.__file__
from rephase import _files
assert _files.read(pathlib.Path("x.npz"), {}, None).options["sample_rate"] == 16000
print("devices:", len(rephase.devices()))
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
    """The README's Python example too."""
    ok(f"{environment}/bin/rephase", "analyze", "speech.wav", "-o", "x.npz")
    ok(f"{environment}/bin/rephase", "invert", "x.npz", "-o", "x.wav")
    assert float(ok(f"{environment}/bin/rephase", "measure", "x.npz", "x.wav").split()[-2]) < -27
    ok(f"{environment}/bin/rephase", "stretch", "speech.wav", "-o", "x.flac", "--pitch", "3")
    (example,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
    return ok(f"{environment}/bin/python", "-c", example + USE)


@pytest.fixture
def wheel():
    return Path(os.environ["REPHASE_WHEEL"])


def test_the_wheel_brings_its_libraries_and_finds_the_systems_drivers(S, wheel):
    assert "-py3-none-manylinux" in wheel.name
    assert "rephase/py.typed" in zipfile.ZipFile(wheel).namelist()
    ok(sys.executable, "-m", "venv", "clean")
    ok("clean/bin/pip", "install", "--only-binary", ":all:", str(wheel))
    ok("clean/bin/pip", "install", "soundfile")
    loaded = use("clean").split()
    assert int(loaded[loaded.index("devices:") + 1]) > 0
    for library in ("libfftw3f", "libclFFT"):
        paths = {word for word in loaded if library in word}
        assert paths and all("rephase.libs" in path for path in paths)
    assert any("rephase.libs/libOpenCL" in word for word in loaded)


@pytest.mark.skipif(not os.environ.get("REPHASE_THOROUGH"), reason="it takes 10 minutes to build")
def test_the_portable_wheel_has_its_tag_and_its_licences(wheel):
    shown = " ".join(ok(sys.executable, "-m", "auditwheel", "show", str(wheel)).split())
    assert 'platform tag: "manylinux_2_17_' in shown
    names = zipfile.ZipFile(wheel).namelist()
    licensed = {name.split("/")[-2] for name in names if name.endswith("/copyright")}
    bundled = {m[1].lower() for name in names if (m := re.match(r"rephase.libs/lib(\w+)", name))}
    sources = {"opencl": "ocl-icd", "fftw3f": "fftw3", "mp3lame": "lame", "vorbisenc": "vorbis"}
    sources |= {"png16": "png"}
    assert len(bundled) > 12
    assert [b for b in bundled if not any(sources.get(b, b) in one for one in licensed)] == []


def test_with_torch_and_numpy_1(wheel):
    """Debian's torch is small, and comes with NumPy 1."""
    ok("/usr/bin/python3", "-m", "venv", "--system-site-packages", "system")
    ok("system/bin/pip", "install", "--no-deps", str(wheel))
    tests = [str(ROOT / "tests/package" / name) for name in ("with_torch.py", "with_training.py")]
    options = ("-q", "--noconftest", "-p", "no:cacheprovider", "-c", os.devnull, "--timeout=300")
    ok("system/bin/python", "-m", "pytest", *options, *tests)


def test_a_source_install_says_what_it_lacks(S):
    ok(sys.executable, "-m", "venv", "clean")
    install = ("clean/bin/pip", "install", f"git+file://{ROOT}", "soundfile")
    os.mkdir("modules")
    modules = {"PKG_CONFIG_LIBDIR": os.path.abspath("modules")}
    status, output = run(*install, **modules)
    assert status != 0 and "install the package" in " ".join(output.split())
    for folder in ok("pkg-config", "--variable", "pc_path", "pkg-config").strip().split(":"):
        for path in Path(folder).glob("*.pc"):
            if path.stem != "clFFT":
                Path("modules", path.name).write_bytes(path.read_bytes())
    quicker = "--config-settings=cmake.build-type=Debug"
    status, output = run(*install, "-v", quicker, **modules)
    assert status == 0 and "without its OpenCL backend" in " ".join(output.split()), output
    assert "devices: 0" in use("clean")
    line = ("clean/bin/rephase", "invert", "x.npz", "-o", "y.wav", "--backend", "opencl")
    assert "libclfft-dev" in run(*line)[1]
