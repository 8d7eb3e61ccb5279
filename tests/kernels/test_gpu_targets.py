"""The kernels as a GPU gets them, compiled with clang for AMD and NVIDIA, and ocloc for Intel."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, thorough

CLANG = os.environ.get("REPHASE_CLANG", "clang")  # of the same version as libclc
RUNS = [
    thorough(("--n-fft 1024", "")),
    ("--preset hifigan", ""),
    ("--n-fft 2048 --hop 300 --win-length 1200", "--quality best"),
    thorough(("--n-fft 4096", "--quality best --target-db -20")),
    thorough(("--n-fft 400 --hop 160", "--scheme checkerboard --finish 1")),
    ("--n-fft 512", "--method fgl --target-db -20"),
]


def write_source():
    listed = re.search(r"set\(kernel_files([^)]+)", (ROOT / "kernels/embed.cmake").read_text())[1]
    Path("kernels.cl").write_text(
        "".join((ROOT / "kernels" / n).read_text() for n in listed.split())
    )


def assembly(options, target, library, *flags):
    line = [CLANG, "-S", "-O3", "-nogpulib", "-target", target, *flags, "kernels.cl", "-o", "-"]
    line += ["-Xclang", "-mlink-builtin-bitcode", "-Xclang", f"/usr/lib/clc/{library}.bc"]
    done = subprocess.run(line + options.split(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def with_groups(options):
    """The options with what groups and given phases add, which come only in a later program."""
    pitch, notes = (
        int(re.search(rf" {name}=(\d+)", options)[1]) for name in ("PITCH", "NOTES_SIZE")
    )
    # Linking adds three sums for each band of bins to notes_t, which grows by whole cache lines.
    band_bins, line_floats = 16, 16
    likeness = 3 * (pitch // band_bins) // line_floats * line_floats
    options = options.replace(f"NOTES_SIZE={notes}", f"NOTES_SIZE={notes + likeness}")
    return re.sub(r"(WITH_(LINK|MIXTURE|REFINE))=0", r"\1=1", options)


@pytest.fixture(params=RUNS)
def options(request, cli, S):
    """The compiler's options that a GPU gets for a run. It also writes kernels.cl."""
    sizes, flags = request.param
    cli(f"analyze speech.wav -o s.npz {sizes} --sample-rate 16000")
    line = f"invert s.npz -o x.wav --backend opencl {flags}"
    found = cli.probed(line, status=1, PROBE_GPU="1", PROBE_NO_BUILD="1")["options"]
    assert "-D GROUP=1 " not in found
    write_source()
    return with_groups(found) if "fgl" in flags else found


def test_they_compile_for_intel_without_spills(options):
    """Intel's compiler tells of spills in a warning, so warnings are left on."""
    line = ["ocloc", "compile", "-file", "kernels.cl", "-device", "tgllp"]
    line += ["-options", options.replace(" -w ", " ")]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0 and "spill" not in done.stdout + done.stderr, done.stdout
    assert Path("kernels_Gen12LPlp.bin").stat().st_size > 0


def test_they_compile_for_amd_and_nvidia_without_spills(options):
    for chip in ("gfx906", "gfx1030"):
        text = assembly(options, "amdgcn-amd-amdhsa", "amdgcn--amdhsa", f"-mcpu={chip}")
        kernels = re.findall(r"\.name: +(\w+)\n +\.private_segment_fixed_size: (\d+)", text)
        assert len(kernels) >= 7 and "s_swappc" not in text  # nothing is left to a call
        assert [name for name, scratch in kernels if scratch != "0"] == []
        assert set(re.findall(r"\.vgpr_spill_count: (\d+)", text)) == {"0"}
        assert set(re.findall(r"\.sgpr_spill_count: (\d+)", text)) == {"0"}
    text = assembly(options, "nvptx64--nvidiacl", "nvptx64--nvidiacl", "-march=sm_70")
    assert text.count(".entry ") == len(kernels) and ".extern .func" not in text
