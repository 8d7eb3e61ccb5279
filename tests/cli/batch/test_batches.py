"""Batches (tools/cli/batch): folders, failures, interruptions, and the files that come out.

Also wrong usage and the help. The fixtures `cli` and `S` are in tests/conftest.py.
"""

import contextlib
import json
import os
import pty
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, read


def tree(folder):
    """The bytes of every file below the folder, by its path within it."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.fixture
def folder(S):
    """Fills in/ with 30 spectrograms of different lengths. Gives the names of their outputs."""
    for i in range(30):
        Path(f"in/{i % 3}").mkdir(parents=True, exist_ok=True)
        np.save(f"in/{i % 3}/take.{i}.npy", S[:, i : 20 + 5 * i])
    return sorted(f"{i % 3}/take.{i}.wav" for i in range(30))


def test_a_tree_is_mirrored_and_each_file_is_as_if_alone(cli, folder, S):
    """Notes, hidden files and a loop of links are passed over. Two inputs need other solvers."""
    Path("in/notes.txt").write_text("not a matrix")
    Path("in/0/._take.0.npy").write_bytes(b"resource fork")
    os.symlink("..", "in/1/loop")
    cli("analyze speech.wav -o in/1/other.npz --n-fft 400 --hop 100")
    np.save("in/2/small.npy", S[:257])
    report = cli.json("invert in -o out --threads 3")
    assert report["backend"] == "cpu" and {item["status"] for item in report["items"]} == {"ok"}
    assert sorted(tree("out")) == sorted([*folder, "1/other.wav", "2/small.wav"])
    for item in report["items"][::5] + report["items"][-11:]:
        cli("invert", item["input"], "-o", "alone.wav", "--threads", 1)
        assert Path("alone.wav").read_bytes() == Path(item["output"]).read_bytes()


def test_one_bad_file_does_not_stop_the_rest(cli, folder):
    Path("in/1/bad.npy").write_bytes(b"\x93NUMPY")
    np.save("in/0/nan.npy", np.full((513, 9), np.nan))
    report = cli.json("invert in gone.npy -o out", status=1, says=["bad.npy", "nan.npy", "gone"])
    assert [item["status"] for item in report["items"]].count("error") == 3
    assert sorted(tree("out")) == folder


def test_lists_and_shards(cli, folder):
    cli("invert in -o whole")
    parts = [cli.json(f"invert in -o parts --shard {i}/4")["items"] for i in range(4)]
    assert [len(part) for part in parts] == [8, 8, 7, 7] and tree("parts") == tree("whole")
    text = 'in/0/take.3.npy\r\n\r\n# a note\r\n "in/1/take.4.npy" \r\n'
    cli("invert --files-from - -o listed", input=text.encode("utf-16"))
    assert sorted(tree("listed")) == ["take.3.wav", "take.4.wav"]
    for shard in ("4/4", "-1/4", "1", "a/b", "0/0"):
        cli("invert in -o x --shard", shard, status=2, says="--shard")


def test_clashes_are_refused_before_any_work(cli, folder, S):
    np.savez("in/2/take.29.npz", S)
    cli("invert in -o out", status=2, says="both be written")
    assert not os.path.exists("out")
    os.link("s.npy", "alias.npy")
    for line in ("s.npy -o s.npy", "s.npy -o alias.npy", "in/0 -o in/0 --extension npy"):
        cli(f"invert {line}", status=2, says="is the input")
    cli("invert in/0/take.0.npy -o s.npy --init s.npy", status=2, says="is the input")
    cli("stretch speech.wav -o speech.wav --speed 2", status=2, says="is the input")
    assert np.array_equal(np.load("s.npy"), S)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_stopped_batch_resumes_to_the_same_bytes(cli, folder, stop):
    """The signal comes once the first output exists. Every file that is left must be whole."""
    flags = "--iterations 150 --format float"
    cli(f"invert in -o whole {flags}")
    process = subprocess.Popen(cli.line(f"invert in -o out {flags} --threads 1 --quiet"))
    while not any(Path("out").rglob("*.wav")) and process.poll() is None:
        time.sleep(0.002)
    process.send_signal(stop)
    assert process.wait() == (-stop if stop == signal.SIGKILL else 130)
    before = tree("out")
    assert 0 < len(before) < 30 and before.items() <= tree("whole").items()
    items = cli.json(f"invert in -o out {flags} --resume")["items"]
    assert [item["status"] for item in items].count("skipped") == len(before)
    assert tree("out") == tree("whole")


@pytest.mark.parametrize("name", ["x.wav", "x.flac", "x.npy"])
@pytest.mark.parametrize("copies", [1, 25])
def test_a_full_disk_keeps_the_old_file(cli, S, name, copies):
    """A limit on file size stands in for the disk. 25 copies are too long to wait in memory."""
    np.save("s.npy", np.tile(S, copies))
    Path(name).write_text("old")
    before = sorted(os.listdir())

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))

    line = f"invert s.npy -o {name} --iterations 0"
    cli(line, preexec_fn=limit_file_size, status=1, says="too large")
    assert Path(name).read_text() == "old" and sorted(os.listdir()) == before


def test_peaks_saturate_and_are_reported(cli, S):
    np.save("loud.npy", S * 20)
    exact = cli.audio("loud.npy")
    for form, bits in (("pcm16", 16), ("pcm24", 24)):
        says = ["clipped", "--format float", "--normalize"]
        item = cli.json(f"invert loud.npy -o x.wav --format {form}", says=says)["items"][0]
        assert item["clipped"] == np.sum(abs(exact) >= 1) > 0
        assert abs(read("x.wav") - exact.clip(-1, 1)).max() <= 2.0 ** (1 - bits)
    assert "clipped" not in cli("invert loud.npy -o x.flac --normalize").stderr
    assert difference_db(read("x.flac"), exact * 0.99 / abs(exact).max()) < -70
    assert sf.info("x.flac").format == "FLAC"


def test_names_stay_text(cli, S):
    """Any file's name gives valid JSON, even one that is not UTF-8."""
    names = ['a "b"\\\n<c>&.npy', "-dash é.npy", os.fsdecode(b"latin\xe9.npy")]
    for name in names:
        np.save(name, S[:, :9])
    done = cli("invert -o out --json --", *names)
    inputs = [item["input"] for item in json.loads(done.stdout)["items"]]
    assert inputs == [*names[:2], "latin\ufffd.npy"] and len(tree("out")) == 3


def test_links_and_devices_are_written_through(cli, S):
    Path("real.wav").write_text("old")
    os.symlink("real.wav", "link.wav")
    cli("invert s.npy -o link.wav")
    assert os.path.islink("link.wav") and len(read("real.wav")) == 187 * 256
    os.mkfifo("pipe")
    process = subprocess.Popen(cli.line("invert s.npy -o pipe -q"))
    assert Path("pipe").read_bytes() == Path("real.wav").read_bytes() and process.wait() == 0


def test_a_terminal_gets_a_progress_bar(cli, folder):
    ours, theirs = pty.openpty()
    line = cli.line("invert in -o out --method gl --iterations 150 --threads 1")
    shown = ""
    with subprocess.Popen(line, stderr=theirs) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):  # a terminal ends with EIO
            for more in iter(lambda: os.read(ours, 4096), b""):
                shown += more.decode()
    assert process.returncode == 0
    assert all(word in shown for word in ("%", "/30 files", "x real time", "left", "30 written"))


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("", "usage"), ("convert", "unknown command"), ("invert s.npy", "-o"),
        ("invert -o x.wav", "no input"), ("invert s.npy -o x.wav --hop", "needs a value"),
        ("invert s.npy -o x.wav --hop 0", "--hop"), ("invert s.npy -o x.wav --hop 2.5", "whole"),
        ("invert s.npy -o x.wav --hop 2000", "gaps"), ("invert s.npy -o x.wav --hpo 2", "--hpo"),
        ("invert s.npy -o x.wav --method best", "lws|"), ("invert s.npy -o x.mp4", "extension"),
        ("invert s.npy -o x.wav --n-fft 99999999", "limit"),
        ("invert s.npy -o x.wav --relaxation nan", "number"),
        ("invert s.npy -o x.wav --threshold 1,-2", "negative"),
        ("invert s.npy -o x.flac --format float", "--format"),
        ("invert s.npy -o x.wav --fmax 8000", "--mel"), ("invert s.npy -o - --json", "share"),
        ("invert s.npy s.npy -o x.wav", "folder"), ("analyze speech.wav -o x.wav", ".npy"),
        ("invert s.npy -o x.wav --backend opencl --scheme sequential", "CPU only"),
        ("stretch speech.wav -o x.wav", "--speed"), ("measure", "too few"),
    ],
)  # fmt: skip
def test_wrong_usage(cli, S, line, says):
    assert cli(line, status=2, says=says).stdout == b""
    assert sorted(os.listdir()) == ["s.npy", "speech.wav"]


def test_help_and_version(cli):
    assert cli("--version").stdout.startswith(b"rephase 0.")
    overview = cli("--help").stdout.decode()
    commands = re.findall(r"^  (\w+)  +\w", overview, re.MULTILINE)
    assert len(commands) == 13
    for command in commands:
        assert f"\n  rephase {command}" in cli(f"{command} --help").stdout.decode()
    assert b"NOT secure" in cli("conceal --help").stdout
