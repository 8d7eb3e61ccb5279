"""What the command's and the package's tests share. REPHASE_CLI names the command under test."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

SPEECH = sorted(Path("/usr/share/pocketsphinx/test/data/librivox").glob("*.wav"))
ROOT = Path(__file__).parents[1]


def difference_db(got, wanted):
    got, wanted = np.asarray(got, np.complex128), np.asarray(wanted, np.complex128)
    return 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted) + 1e-30)


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


def read(path):
    return sf.read(path, dtype="float32")[0].T


class Command:
    path = os.environ.get("REPHASE_CLI", str(ROOT / "build/release/rephase"))

    def line(self, words, *more):
        return [self.path, *words.split(), *map(str, more)]

    def __call__(self, words, *more, status=0, says=(), before=(), **options):
        options.setdefault("stdin", None if "input" in options else subprocess.DEVNULL)
        line = [*before, *self.line(words, *more)]
        done = subprocess.run(line, capture_output=True, timeout=300, **options)
        done.stderr = done.stderr.decode(errors="replace")
        assert done.returncode == status, done.stderr
        assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
        for phrase in [says] if isinstance(says, str) else says:
            assert phrase in done.stderr
        return done

    def json(self, words, *more, **options):
        return json.loads(self(words, *more, "--json", **options).stdout)

    def probed(self, words, *more, status=0, **variables):
        """What tools/bench/opencl_probe.c counts, with these variables in the environment."""
        probe = str(Path(os.environ["REPHASE_LIBRARY"]).with_name("libopencl_probe.so"))
        env = {**os.environ, "LD_PRELOAD": probe, "PROBE_REPORT": "probe.json", **variables}
        env["ASAN_OPTIONS"] = f"{env.get('ASAN_OPTIONS', '')}:verify_asan_link_order=0"
        self(words, *more, status=status, env=env)
        return json.loads(Path("probe.json").read_text())

    def audio(self, words, *more, **options):
        """What `invert` gives, unrounded."""
        self(f"invert -o out.wav --format float {words}", *more, **options)
        return read("out.wav")


@pytest.fixture
def cli():
    return Command()


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def speech():
    """Three seconds at 16 kHz."""
    assert SPEECH, "install pocketsphinx-testdata"
    return read(SPEECH[0])[:48000]


def reference_stft(y, n_fft=1024, hop=256):
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(y, n_fft // 2), n_fft)[::hop]
    return np.fft.rfft(frames * np.hanning(n_fft + 1)[:-1]).T


@pytest.fixture
def S(speech):
    """The speech's magnitudes, which are also in s.npy, beside the speech in speech.wav."""
    magnitudes = np.ascontiguousarray(abs(reference_stft(speech)), np.float32)
    np.save("s.npy", magnitudes)
    sf.write("speech.wav", speech, 16000)
    return magnitudes


def assert_same_audio(got, wanted):
    """To rounding only, since the command may be another build than the package's library."""
    assert np.shape(got) == np.shape(wanted)
    assert difference_db(got, wanted) < -60
