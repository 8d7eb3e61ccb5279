"""The OpenCL backend from the command line. Without a device these fail; they do not skip."""

import base64
import io
import os
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, read, reference_stft

SMALL = "--n-fft 256 --hop 64"


def test_devices(cli):
    listed = cli.json("devices")
    assert listed["isa"] in ("baseline", "avx2", "avx512") and listed["devices"]
    assert listed["devices"][0]["name"] in cli("devices").stdout.decode()


def test_without_a_platform(cli, S):
    """An empty folder of vendors hides every driver from the OpenCL loader."""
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


def test_two_devices_share_a_batch(cli, S):
    """PoCL is told to show two equal devices, so the bytes must not depend on the choice."""
    os.mkdir("in")
    for index in range(12):
        np.save(f"in/{index}.npy", S[:129, index:])
    env = {**os.environ, "OCL_ICD_VENDORS": "pocl.icd", "POCL_DEVICES": "pthread pthread"}
    for devices in ("1", "0,1", "all"):
        assert (
            cli.json(f"invert in -o {devices} --device {devices}", env=env)["backend"] == "opencl"
        )
        for name in os.listdir("1"):
            assert Path(devices, name).read_bytes() == Path("1", name).read_bytes()
    cli("invert in -o x --device 0,9", env=env, status=1, says="no OpenCL --device 9")
    for wrong in ("0,", "0,x", "0,-1", "0,64"):
        cli(f"invert in -o x --device {wrong}", status=2, says="whole numbers from 0 to 63")
    assert not os.path.exists("x")


@pytest.mark.slow
def test_programs_are_cached_and_a_damaged_one_is_built_again(cli, S):
    np.save("small.npy", S[:129])

    def compilations(**variables):
        """Inverts once, adds the result to `outputs`, and counts the programs compiled."""
        variables.setdefault("REPHASE_CACHE_DIR", "a/cache")
        counts = cli.probed("invert small.npy -o x.wav --backend opencl", **variables)
        outputs.add(Path("x.wav").read_bytes())
        return counts["compilations"]

    outputs = set()
    assert [compilations(), compilations()] == [1, 0]
    (entry,) = Path("a/cache").iterdir()
    whole = entry.read_bytes()
    one_bit_flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
    for damaged in (b"", whole[:999], one_bit_flipped):
        entry.write_bytes(damaged)
        assert [compilations(), compilations()] == [1, 0]
    assert compilations(REPHASE_CACHE_DIR="small.npy/cannot") == 1
    assert len(outputs) == 1


@pytest.mark.slow
def test_a_gpus_layout_agrees_and_keeps_to_its_memory(cli, S):
    """PROBE_GPU makes the preloaded probe present the device as a GPU."""
    cli(f"analyze speech.wav -o mel.npz {SMALL} --n-mels 40")
    flags = "mel.npz --method lws --iterations 3 --finish 1"
    wanted = cli.audio(f"{flags} --backend cpu")
    line = f"invert {flags} -o x.wav --format float --backend opencl --device-memory 3"
    counts = cli.probed(line, PROBE_GPU="1")
    assert "-D GROUP=64" in counts["options"] and 1e6 < counts["memory"] <= 3e6
    assert difference_db(read("x.wav"), wanted) < -60


class Page(HTMLParser):
    """A report's start tags, each with its attributes, and all its text."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def payloads(self, wanted):
        """The files that the `wanted` tags hold as data: URLs."""
        sources = (attributes["src"] for tag, attributes in self.tags if tag == wanted)
        return [base64.b64decode(source.split(",")[1], validate=True) for source in sources]


@pytest.mark.slow
def test_compare(cli, speech):
    """The JSON, the page and the table agree, and a file's name cannot inject HTML."""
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
    for result in (r for r in results if r["backend"] == "opencl"):
        stages = {stage["name"]: stage for stage in result["stages"]}
        assert ("sweep" in stages) == (result["method"] == "lws")
        assert ("project" in stages) == (result["method"] == "fgl")
        assert 4 * 129 <= stages["upload"]["bytes_per_frame"] < 5 * 129
        times = [stage["device_seconds_per_frame"] for stage in stages.values()]
        assert min(times) > 0 and sum(times) == pytest.approx(
            result["device_seconds_per_frame"], 0.01
        )
        copying = result["bytes_per_frame"] / result["copy_bytes_per_second"]
        assert copying / sum(times) == pytest.approx(result["bandwidth_share"], 0.02)
        assert result["host_seconds_per_frame"] > 0
    assert "Where the time goes" in page.text
    table = cli(f"compare {SMALL} --device all --method fgl", name).stdout.decode()
    assert "copy GB/s" in table and table.count("%)") == 7 + 1  # stages, and their sum
    table = cli(f"compare {SMALL} --backend cpu --quality fast,best", name).stdout.decode()
    assert "quality best" in table and "opencl" not in table


def test_compare_warns_only_of_a_recipe_that_is_really_displaced(cli, S):
    np.save("small.npy", S[:129, :40])
    line = "compare small.npy --backend cpu --quality fast"
    assert "no effect" not in cli(f"{line} --method gl").stderr
    assert cli(f"{line} --momentum 0.9").stderr.count("--quality fast has no effect") == 1
