"""What `cmake --install` put under REPHASE_PREFIX, and the manual's examples."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rephase
from conftest import ROOT, SPEECH


@pytest.fixture
def shell():
    prefix = Path(os.environ["REPHASE_PREFIX"])
    libraries = next(prefix.rglob("librephase.a")).parent
    env = {
        **os.environ,
        "PATH": f"{prefix}/bin:{os.environ['PATH']}",
        "CMAKE_PREFIX_PATH": str(prefix),
        "PKG_CONFIG_PATH": f"{libraries}/pkgconfig",
        "LD_LIBRARY_PATH": str(libraries),
    }
    return lambda script: subprocess.check_output(
        ["bash", "-eo", "pipefail", "-c", script], env=env
    )


def test_the_examples_link_and_give_the_same_samples(shell, cli, speech):
    shell(f"cmake -S '{ROOT}/docs/examples' -B b && cmake --build b")
    shell(f"cc '{ROOT}/docs/examples/batch.c' -o batch $(pkg-config --cflags --libs rephase) -lm")
    levels = re.findall(r"(\S+) dB", shell("b/batch && ./batch").decode())
    assert len(levels) == 6 and max(map(float, levels)) < -20
    mel = rephase.analyze(speech, preset="hifigan")
    mel.T.tofile("mel.f32")
    np.save("mel.npy", mel)
    wanted = rephase.invert(mel, preset="hifigan").tobytes()
    assert shell("b/vocoder mel.f32 mel.f32") == 2 * wanted
    assert cli.audio("mel.npy --preset hifigan").tobytes() == wanted


def test_only_the_header_is_exported_and_it_suits_cpp(shell):
    exported = shell("nm -D --defined-only --format=just-symbols $LD_LIBRARY_PATH/librephase.so")
    headers = "".join(path.read_text() for path in (ROOT / "include/rephase").iterdir())
    declared = re.findall(r"^REPHASE_API [^(]*?(\w+)\(", headers, re.MULTILINE)
    assert sorted(exported.decode().split()) == sorted(declared)
    Path("a.cpp").write_text("#include <rephase/rephase.h>\nint main() { rephase_version(); }")
    shell("c++ -Wall -Werror a.cpp $(pkg-config --cflags --libs rephase) && ./a.out")


@pytest.mark.parametrize(
    ("page", "fewest"),
    [("README.md", 3), ("docs/effects.md", 3), ("docs/python.md", 3), ("docs/library.md", 1)],
)
def test_the_manuals_examples_run(shell, page, fewest):
    """Blocks marked sh, python and c run in turn. Those marked console only show a command."""
    shutil.copy(SPEECH[1], "speech.wav")
    shutil.copy(SPEECH[4], "other.wav")
    blocks = re.findall(r"^```(sh|python|c)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert len(blocks) >= fewest
    script = ""
    for language, code in blocks:
        if language == "sh":
            shell(code)
        elif language == "c":
            Path("a.c").write_text(code)
            shell("cc -Wall -Werror a.c $(pkg-config --cflags --libs rephase) && ./a.out")
        else:
            script += code
    Path("example.py").write_text(script)
    shell("python example.py")
