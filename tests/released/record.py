"""Stores what a new release promises, beside the earlier ones. Never run it for an old one.

usage: record.py COMMIT INCLUDE_FOLDER

REPHASE_CLI, REPHASE_LIBRARY (built with -g) and PYTHONPATH must name that release's build.
PYTHONPATH needs this tree's tests/ too.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import rephase
import surface

folder = surface.HERE.absolute() / sys.argv[1]
folder.mkdir()
headers = Path(sys.argv[2]).absolute()
shutil.copytree(headers, folder / "include")
abi = surface.describe_abi(os.environ["REPHASE_LIBRARY"], headers / "rephase")
(folder / "librephase.abi").write_text(abi)
(folder / "files").mkdir()
with tempfile.TemporaryDirectory() as scratch:
    os.chdir(scratch)
    for name, facts in (
        ("command", surface.command_lines()),
        ("json", surface.json_facts()),
        ("python", surface.python_facts()),
    ):
        (folder / f"{name}.txt").write_text("\n".join(facts) + "\n")
    surface.write_inputs()
    for name, line in surface.STORED.items():
        surface.run(f"{line} -o {folder}/files/{name}.npz", check=True)
    for name, line in surface.PICTURES.items():
        surface.run(f"{line} -o {folder}/files/{name}.png", check=True)
    audio = {path.stem: surface.audio_of(path) for path in sorted(folder.glob("files/*"))}
    np.savez_compressed(folder / "audio.npz", **audio)
    keys = {f"{seed}-{length}": rephase.key_window(seed, length) for seed, length in surface.KEYS}
    np.savez_compressed(folder / "keys.npz", **keys)
