"""The OpenCL backend from the command line. Without a device these fail; they do not skip."""

import base64
import io
import os
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, reference_stft

SMALL = "--n-fft 256 --hop 64"


def test_devices(cli):
    listed = cli.json("devices")
    assert listed["isa"] in ("baseline", "avx2", "avx512") and listed["devices"]
    assert listed["devices"][0]["name"] in cli("devices").stdout.decode()


def test_without_a_platform(cli, S):
    os.mkdir("vendors")
    env = {**os.environ, "OCL_ICD_VENDORS": "vendors"}
    assert cli.json("devices", env=env)["devices"] == []
    cli("invert s.npy -o x.wav --backend opencl", env=env, status=1, says="no OpenCL platform")
    cli("compare s.npy --backend opencl", env=env, status=1, says="no OpenCL platform")
    cli("invert s.npy -o x.wav --device 63", status=1, says="--device 63")
    assert not os.path.exists("x.wav")


def test_a_batch_runs_on_the_device_in_little_memory(cli, S):
    cli(f"analyze speech.wav -o in/a.npz {SMALL}")
    np.save("in/b.npy", np.stack([S[:129, :40]] * 2))
    for folder, flags in (("whole", ""), ("split", "--device-memory 2")):
        done = cli(f"invert in -o {folder} --backend opencl --json --quiet {flags}")
        assert b'"backend":"opencl"' in done.stdout and "clFFT" not in done.stderr
    for name in ("a.wav", "b.wav"):
        assert Path("whole", name).read_bytes() == Path("split", name).read_bytes()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def payloads(self, wanted):
        sources = (attributes["src"] for tag, attributes in self.tags if tag == wanted)
        return [base64.b64decode(source.split(",")[1], validate=True) for source in sources]


def test_compare(cli, speech):
    name = "<script>&'x'.wav"
    sf.write(name, speech[:16000], 16000)
    flags = f"{SMALL} --method lws,fgl --scheme multicolor,sequential --levels -10,-99"
    results = cli.json(f"compare {flags} --report r.html", name)["results"]
    assert [(r["backend"], r["method"], r["scheme"]) for r in results] == [
        ("cpu", "lws", "multicolor"), ("opencl", "lws", "multicolor"), ("cpu", "lws", "sequential"),
        ("cpu", "fgl", None), ("opencl", "fgl", None),
    ]  # fmt: skip
    page = Page(Path("r.html").read_text())
    assert name in page.text and "agrees with the CPU" in page.text
    assert not [tag for tag, _ in page.tags if tag in ("script", "link")]
    assert sum(tag == "polyline" for tag, _ in page.tags) == 2 * len(results)
    assert [picture[:4] for picture in page.payloads("img")] == [b"\x89PNG"] * 6
    wanted = abs(reference_stft(speech[:16000], 256, 64))
    for result, wave in zip(results, page.payloads("audio")[1:], strict=True):
        heard = abs(reference_stft(sf.read(io.BytesIO(wave))[0], 256, 64))
        assert difference_db(heard, wanted) == pytest.approx(
            result["spectral_convergence_db"], 0.01
        )
        reached, missed = (level["seconds"] for level in result["levels"])
        assert 0 < reached <= result["seconds"] and missed is None
        assert result.get("agrees", True) and result.get("step_difference_db", -99) < -60
    table = cli(f"compare {SMALL} --backend cpu --quality fast,best", name).stdout.decode()
    assert "quality best" in table and "opencl" not in table
