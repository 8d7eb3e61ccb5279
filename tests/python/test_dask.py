"""A real cluster of two worker processes on loopback."""

import contextlib
import fcntl
import os
import signal
import threading
from pathlib import Path

import dask.array
import numpy as np
import pytest
import rephase
import rephase.dask
from distributed import Client, LocalCluster


@pytest.fixture
def client():
    """Each test has a cluster of its own, since tests kill workers and load drivers in them."""
    where = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster, Client(cluster) as c:
        yield c


def test_every_file_is_there_after_a_worker_is_killed(cli, S, client):
    for i in range(40):
        Path(f"in/{i % 2}").mkdir(parents=True, exist_ok=True)
        np.save(f"in/{i % 2}/{i}.npy", np.roll(S, i, 1) * (1 + i % 5))
    cli("analyze speech.wav -o in/mel.npz --n-mels 80 --scale ln")
    np.save("in/stereo.npy", np.stack([S, S / 2]))
    cli("invert in -o local --quality best")
    np.save("in/bad.npy", -S)
    first_workers = set(client.run(os.getpid).values())
    out, victim = Path("out").absolute(), Path("victim").absolute()

    def kill_one_worker_midway(_):
        """Runs on the workers while they solve. Only one of them can create the file."""
        if len(list(out.rglob("*.wav"))) >= 4:
            with contextlib.suppress(FileExistsError), victim.open("x") as file:
                print(os.getpid(), file=file, flush=True)
                os.kill(os.getpid(), signal.SIGKILL)

    results = rephase.dask.invert_files(
        "in", "out", client=client, quality="best", progress=kill_one_worker_midway
    )
    client.wait_for_workers(2, timeout=120)  # a cluster may hang if it is closed during a restart
    assert first_workers - set(client.run(os.getpid).values()) == {int(victim.read_text())}
    failed = [result for result in results if result.status != "ok"]
    assert len(results) == 43 and [Path(result.input).name for result in failed] == ["bad.npy"]
    assert "`scale`" in failed[0].error
    for local in Path("local").rglob("*.wav"):
        assert Path("out", local.relative_to("local")).read_bytes() == local.read_bytes()
    assert sum(path.is_file() for path in Path("out").rglob("*")) == 42  # hidden ones too
    again = rephase.dask.invert_files("in", "out", client=client, resume=True)
    assert [result.status for result in again].count("skipped") == 42


def test_a_retry_clears_what_a_killed_writer_left(S):
    """A temporary file has a name on NFS, and for a moment when it replaces an output."""
    Path("out").mkdir()
    for name in ("s.wav", ".rephase-s.wav.part"):
        Path("out", name).write_text("old")
    with open("out/.rephase-s.wav.part") as living:
        fcntl.flock(living, fcntl.LOCK_EX)
        assert rephase.dask.invert_files("s.npy", "out")[0].status == "ok"
        assert Path(living.name).read_text() == "old" and len(os.listdir("out")) == 2
    assert rephase.dask.invert_files("s.npy", "out")[0].status == "ok"
    assert os.listdir("out") == ["s.wav"] and Path("out/s.wav").read_bytes()[:4] == b"RIFF"


def test_threads_solve_side_by_side(S):
    both_are_solving = threading.Barrier(2, timeout=60)
    waited = set()

    def progress(_):
        if threading.get_ident() not in waited:
            waited.add(threading.get_ident())
            both_are_solving.wait()

    lazy = rephase.dask.invert_array(dask.array.stack([S, S / 2]), progress=progress)
    assert np.array_equal(lazy.compute(scheduler="threads", num_workers=2)[0], rephase.invert(S))
    assert len(waited) == 2


def test_arrays_and_no_driver_on_the_cpu(S, client):
    items = np.stack([np.roll(S, i, 1) for i in range(12)]).reshape(6, 2, 513, -1)
    chunks = dask.array.from_array(items, (1, 2, 100, 50))
    lazy = rephase.dask.invert_array(chunks, hop_length=128, backend="cpu")
    wanted = rephase.invert(items, hop_length=128)
    assert lazy.shape == wanted.shape and np.array_equal(lazy.compute(), wanted)

    def has_driver():
        return "libpocl" in Path("/proc/self/maps").read_text()

    assert not any(client.run(has_driver).values())
    client.run(rephase.devices)
    assert all(client.run(has_driver).values())


def test_gpus_are_shared_out_and_not_forced(client):
    def placement_with_two_gpus():
        real = rephase.dask.devices
        rephase.dask.devices = lambda: [{"index": i, "is_gpu": i != 1} for i in range(3)]
        rephase.dask._gpus.clear()
        try:
            return rephase.dask._placed({}, 100)
        finally:
            rephase.dask.devices = real
            rephase.dask._gpus.clear()

    tasks = [
        client.submit(placement_with_two_gpus, workers=[w], pure=False) for w in client.nthreads()
    ]
    placements = sorted(client.gather(tasks), key=lambda placed: placed["device"])
    assert placements == [{"threads": 1, "backend": "auto", "device": i} for i in (0, 2)]
    solver = rephase.Solver(**placements[0])
    solver.invert(np.ones((513, 9)))
    assert solver.settings["backend"] == "cpu"


def test_clashing_outputs_are_refused():
    with pytest.raises(ValueError, match="both be written"):
        rephase.dask.invert_files(["a/x.npy", "b/x.npz"], "out")


def test_files_are_read_and_written_as_the_command_does(cli, S):
    Path("in").mkdir()
    np.savetxt("in/comma.csv", S[:, :20], delimiter=",")
    Path("in/excel.TSV").write_text(
        "\r\n".join("\t".join(map(str, row)).replace(".", ",") for row in S[:, :9]), "utf-16"
    )
    np.save("in/frame.npy", S[:, 40])
    np.save("in/axes.npy", S[None, None, None].astype(">f2"))
    np.savez_compressed("in/member.npz", values=S, rate=1)
    np.save("window.npy", np.hanning(402)[1:-1])
    cli("analyze speech.wav -o in/mel.npz --preset parallel-wavegan --sample-rate 16000")
    cli("analyze speech.wav -o in/own.npz --n-fft 512 --window window.npy --scale db --range 0,1")
    Path("in/notes.txt").write_text("no spectrogram")
    Path("in/cut.npy").write_bytes(Path("s.npy").read_bytes()[:999])
    np.savez("in/several.npz", a=S, b=S)
    items = cli.json("invert in -o local --format float --length 999 --sharpen 1.1", status=1)
    results = rephase.dask.invert_files("in", "out", format="float", length=999, sharpen=1.1)
    assert [(Path(r.input).name, r.status, r.frames) for r in results] == [
        (Path(item["input"]).name, item["status"], item["frames"]) for item in items["items"]
    ]
    errors = {Path(r.input).stem: r.error for r in results if r.error}
    assert len(errors) == 2 and "cut off" in errors["cut"] and "`key`" in errors["several"]
    assert len(os.listdir("out")) == 7
    for local in Path("local").iterdir():
        assert Path("out", local.name).read_bytes() == local.read_bytes(), local


def test_a_files_own_phase_a_key_and_an_empty_folder(cli, S, speech):
    np.savez("h.npz", other=S, h=rephase.stft(speech))
    cli("invert h.npz -o local.wav --key h --init input --iterations 0")
    seen = []
    rephase.dask.invert_files(
        "h.npz", ".", key="h", init="input", iterations=0, progress=seen.append, client="sync"
    )
    assert Path("h.wav").read_bytes() == Path("local.wav").read_bytes() and seen
    Path("empty").mkdir()
    assert rephase.dask.invert_files("empty", "out") == rephase.dask.invert_files([], "out") == []
