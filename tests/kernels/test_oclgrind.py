"""The kernels under Oclgrind, which finds races and accesses out of bounds."""

from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, read, thorough

SMALL_DEVICE = ["--max-wgsize", "64", "--local-mem-size", "5120"]


def check(cli, flags, device, output="out.wav"):
    line = f"invert -o out.wav --format float {flags}"
    cli(f"{line} --backend cpu")
    wanted = read(output)
    oclgrind = ["oclgrind", "--data-races", "--uniform-writes", "--check-api", "--log", "log"]
    cli(f"{line} --backend opencl --device-memory 2", before=oclgrind + device)
    assert Path("log").read_text() == ""
    assert difference_db(read(output), wanted) < -50


@pytest.mark.parametrize(
    ("sizes", "flags"),
    [
        ("--n-fft 64", "--method lws --finish 2 --target-db -90 --threshold 1,1"),
        thorough("--n-fft 64 --pad reflect", "--scheme checkerboard --mask mask.npy --order 5"),
        thorough("--n-fft 17 --hop 5 --win-length 14", "--method truncated --order 8"),
        thorough("--n-fft 64 --n-mels 8", "--scheme stepwise --iterations 4 --target-db -90"),
        thorough("--n-fft 256 --hop 16", "--method lws --init pghi --threshold 1,1"),
        ("--n-fft 64 --n-mels 8 --scale db", "--method fgl --init pghi"),
        thorough("--n-fft 32 --hop 1", "--method lws --reach 1 --init pghi --iterations 1"),
        thorough("--n-fft 512 --win-length 128", "--method lws --order 2 --threshold 0"),
    ],
)
def test_oclgrind_finds_no_race(cli, speech, sizes, flags):
    sf.write("in.wav", speech[9000:9100], 16000)
    cli(f"analyze in.wav -o s.npz {sizes} {'' if 'mels' in sizes else '--complex'}")
    np.save(
        "mask.npy", np.random.default_rng(0).random(np.load("s.npz")["spectrogram"].shape) < 0.3
    )
    flags = f"s.npz --iterations 2 --init random {flags}"
    check(cli, flags, [])
    if int(sizes.split()[1]) >= 256:  # these no longer fit its groups, or its local memory
        check(cli, flags, SMALL_DEVICE)


@pytest.mark.parametrize(
    ("sizes", "flags"),
    [
        ("--n-fft 32", "--quality best --iterations 4"),
        thorough("--n-fft 30 --hop 8 --pad reflect", "--iterations 1 --link off"),
        thorough("--n-fft 64 --n-mels 8 --fmax 5000", "--iterations 2"),
        thorough("--n-fft 32 --complex", "--iterations 2 --init input"),
        thorough("--n-fft 32", "--iterations 2 --mixture mix.wav"),
    ],
)
def test_oclgrind_finds_no_race_in_recipes(cli, speech, sizes, flags):
    both = np.array([speech[9000:9060], speech[9001:9061] + speech[20000:20060]])
    sf.write("in.wav", both.T, 16000)
    sf.write("mix.wav", both.sum(0), 16000)
    cli(f"analyze in.wav -o s.npz {sizes}")
    check(cli, f"s.npz {flags}", [], "out_0001.wav" if "mixture" in flags else "out.wav")


@pytest.mark.thorough
@pytest.mark.timeout(850)
@pytest.mark.parametrize(
    ("sizes", "flags"),
    [
        ("--n-fft 256", "--iterations 1"),
        ("--n-fft 256 --n-mels 8", "--method fgl --iterations 1 --target-db -1"),
    ],
)
def test_oclgrind_finds_no_race_with_scratch_in_global_memory(cli, speech, sizes, flags):
    """This little local memory holds neither the work buffers nor PGHI's scratch."""
    sf.write("in.wav", speech[9000:9100], 16000)
    cli(f"analyze in.wav -o s.npz {sizes}")
    check(cli, f"s.npz {flags}", ["--max-wgsize", "64", "--local-mem-size", "3072"])


@pytest.mark.thorough  # it takes minutes, most of them in the device's known-answer check
@pytest.mark.timeout(850)
def test_oclgrind_finds_no_race_in_the_network(cli, speech):
    """At 3 kHz, 128 samples last 43 ms, so the network runs even at this small FFT size."""
    sf.write("in.wav", speech[9000:9032], 3000)
    cli("analyze in.wav -o s.npz --n-fft 128 --n-mels 12")
    cli("invert s.npz -o plain.wav --format float --iterations 1 --init pghi")
    check(cli, "s.npz --iterations 1", [])
    assert difference_db(read("out.wav"), read("plain.wav")) > -30
