"""This tree's build, and another commit's beside it."""

from __future__ import annotations

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASE = "9d1f8fb"  # what some targets are set against


@dataclass(frozen=True)
class Build:
    name: str
    cli: Path
    library: Path
    package: Path

    @property
    def environment(self) -> dict[str, str]:
        """For a Python that imports this build's package."""
        return {**os.environ, "REPHASE_LIBRARY": str(self.library), "PYTHONPATH": str(self.package)}


def ours() -> Build:
    cli, library = (Path(os.environ[name]) for name in ("REPHASE_CLI", "REPHASE_LIBRARY"))
    return Build("this tree", cli, library, ROOT / "tools/python")


def run(
    *line: str | Path, source: bytes | None = None, variables: dict[str, str] | None = None
) -> bytes:
    """Its standard output."""
    environment = {**os.environ, **(variables or {})}
    done = subprocess.run(line, input=source, capture_output=True, cwd=ROOT, env=environment)
    if done.returncode:
        raise SystemExit(
            f"{' '.join(map(str, line))} failed:\n{(done.stdout + done.stderr).decode()}"
        )
    return done.stdout


def of_commit(commit: str) -> Build:
    """Builds it under build/against, unless that is done already."""
    verify = ("git", "rev-parse", "--short", "--verify", "--end-of-options")
    name = run(*verify, f"{commit}^{{commit}}").decode().strip()
    tree = ROOT / "build/against" / name
    tree.mkdir(parents=True, exist_ok=True)
    run("tar", "-x", "-C", tree, source=run("git", "archive", name))
    run("cmake", "-S", tree, "-B", tree / "build", "-G", "Ninja")
    run("cmake", "--build", tree / "build")
    return Build(name, tree / "build/rephase", tree / "build/librephase.so", tree / "tools/python")


# What --against names.
OTHER: Build | None = None


def other() -> Build:
    if OTHER is None:
        raise SystemExit("this section needs --against COMMIT")
    return OTHER
