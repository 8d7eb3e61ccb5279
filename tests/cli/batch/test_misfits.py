"""A file's warning of a misfit is its own: it does not depend on the rest of the batch."""

from pathlib import Path

import numpy as np
import pytest
from conftest import SPEECH, read, reference_stft


def warnings_by_name(report):
    return {Path(item["input"]).stem: item["warnings"] for item in report["items"]}


@pytest.mark.parametrize("threads", [1, 2])
def test_each_file_warns_as_it_does_alone(cli, threads):
    kinds = {
        "right": lambda y: abs(reference_stft(y)),
        "hop": lambda y: abs(reference_stft(y, hop=512)),
        "scale": lambda y: abs(reference_stft(y)) ** 2 / 30,
    }
    alone = {}
    for number, path in enumerate(SPEECH[:3]):
        for kind, analyze in kinds.items():
            np.save(f"{kind}{number}.npy", analyze(read(path)[:48000]).astype("f4"))
            alone |= warnings_by_name(cli.json(f"invert {kind}{number}.npy -o x.wav --normalize"))
    for name, warnings in alone.items():
        misfits = [text for text in warnings if "do not fit" in text]
        assert [f"this --{name[:-1]}" in text for text in misfits] == [True] * ("right" not in name)
    for names in (list(alone), list(alone)[::-1]):
        files = [f"{name}.npy" for name in names]
        batch = cli.json(f"invert -o out --normalize --threads {threads}", *files)
        assert warnings_by_name(batch) == alone
