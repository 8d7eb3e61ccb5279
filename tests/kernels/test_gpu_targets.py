"""The kernels as a GPU gets them, compiled with clang for AMD and for NVIDIA."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, thorough

CLANG = os.environ.get("REPHASE_CLANG", "clang")  # of the same version as libclc
RUNS = [
    thorough("--n-fft 1024", ""),
    ("--preset hifigan", ""),
    ("--n-fft 2048 --hop 300 --win-length 1200", "--quality best"),
    thorough("--n-fft 400 --hop 160", "--scheme checkerboard"),
    ("--n-fft 512", "--method fgl --target-db -20"),
]


def assembly(options, target, library, *flags):
    names = re.findall(r"\w+\.cl\b", (ROOT / "kernels/embed.cmake").read_text())
    source = "".join((ROOT / "kernels" / name).read_text() for name in names)
    Path("kernels.cl").write_text(source)
    line = [CLANG, "-S", "-O3", "-nogpulib", "-target", target, *flags, "kernels.cl", "-o", "-"]
    line += ["-Xclang", "-mlink-builtin-bitcode", "-Xclang", f"/usr/lib/clc/{library}.bc"]
    done = subprocess.run(line + options.split(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("sizes", "flags"), RUNS)
def test_they_compile_without_spills(cli, S, sizes, flags):
    cli(f"analyze speech.wav -o s.npz {sizes} --sample-rate 16000")
    line = f"invert s.npz -o x.wav --backend opencl {flags}"
    options = cli.probed(line, status=1, PROBE_GPU="1", PROBE_NO_BUILD="1")["options"]
    assert "-D LOCAL_ROWS=1" in options
    if "fgl" in flags:  # what groups and given phases add, in a later program
        options = re.sub(r"(WITH_(LINK|MIXTURE|REFINE))=0", r"\1=1", options)
    for chip in ("gfx906", "gfx1030"):
        text = assembly(options, "amdgcn-amd-amdhsa", "amdgcn--amdhsa", f"-mcpu={chip}")
        kernels = re.findall(r"\.name: +(\w+)\n +\.private_segment_fixed_size: (\d+)", text)
        assert len(kernels) >= 7 and "s_swappc" not in text  # nothing is left to a call
        assert [name for name, scratch in kernels if scratch != "0"] == []
        assert set(re.findall(r"\.vgpr_spill_count: (\d+)", text)) == {"0"}
        assert set(re.findall(r"\.sgpr_spill_count: (\d+)", text)) == {"0"}
    text = assembly(options, "nvptx64--nvidiacl", "nvptx64--nvidiacl", "-march=sm_70")
    assert text.count(".entry ") == len(kernels) and ".extern .func" not in text
