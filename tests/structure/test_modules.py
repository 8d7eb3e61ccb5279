"""Dependencies point one way: between modules, and between folders.

A module is a source file with the header of its name. It depends on what it includes or imports,
and on the modules whose symbols its object file needs.
"""

import ast
import graphlib
import json
import os
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
from conftest import ROOT

# Each may use those before it. docs/internals.md shows the same order.
LIBRARY = ["host/base", "host/stft", "host/features", "host/backend", "host/start"]
BACKENDS = ["cpu", "host/opencl"]
ALGORITHMS = [
    "host/solver",
    "host/schedule",
    "host/inspect",
    "host/identify",
    "host/stream",
    "host/effects",
]
API = ["host/api"]
IO = [f"tools/io/{name}" for name in ("base", "arrays", "audio", "spectrogram", "jobs")]
COMMAND = [
    f"tools/cli/{name}"
    for name in ("base", "options", "batch", "clip", "compare", "commands", "main")
]
TOOLS = [*IO, "tools/python", *COMMAND]
# Headers that tools may include, since they need nothing of the library but its public headers.
STANDALONE = ["host/base/transpose", "host/features/band_counts", "host/features/level"]
ORDER = ["include", *STANDALONE, *LIBRARY, "kernels", *BACKENDS, *ALGORITHMS, *API, *TOOLS]


def module(path):
    return str(path.resolve().relative_to(ROOT.resolve()).with_suffix(""))


def folder(name):
    known = [entry for entry in ORDER if f"{name}/".startswith(f"{entry}/")]
    assert known, f"{name} lies in no folder that this test knows: give it a place in the order"
    return known[0]


def sources(pattern):
    tops = ("include", "host", "cpu", "tools/io", "tools/cli", "tools/python")
    return [path for top in tops for path in (ROOT / top).rglob(pattern)]


def includes():
    for path in sources("*.[ch]"):
        for name in re.findall(r'^\s*#\s*include ["<](.+)[">]', path.read_text(), re.M):
            own = "tools/cli" if module(path).startswith("tools") else "host"
            places = [path.parent, ROOT / own, ROOT / "tools", ROOT / "include"]
            if found := [place / name for place in places if (place / name).is_file()]:
                yield module(path), module(found[0])


def objects():
    """The module of each object file that the build has made of our sources."""
    build = Path(os.environ["REPHASE_LIBRARY"]).parent
    ours = {path.resolve() for path in sources("*.c")}
    found = {}
    for unit in json.loads((build / "compile_commands.json").read_text()):
        source = Path(unit["file"]).resolve()
        target = Path(unit["directory"], re.search(r" -o (\S+)", unit["command"])[1])
        if source in ours and "rephase_wide" not in str(target):  # only the deep checks build that
            found[str(target)] = module(source)
    return found


def calls():
    modules = objects()
    defined, needed = {}, set()
    for line in subprocess.check_output(["nm", "-gPA", *modules], text=True).splitlines():
        target, _, description = line.rpartition(": ")
        symbol, kind = description.split()[:2]
        if kind == "U":
            needed.add((modules[target], symbol))
        else:
            defined[symbol] = modules[target]
    return {(user, defined[symbol]) for user, symbol in needed if symbol in defined}


def imports():
    for path in sources("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                for name in [node.module] if node.module else [alias.name for alias in node.names]:
                    yield module(path), module(path.with_name(name))


def cycle_in(edges):
    graph = defaultdict(set)
    for user, used in edges:
        if user != used:
            graph[user].add(used)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return " -> ".join(reversed(error.args[1]))
    return None


@pytest.fixture(scope="module")
def edges():
    found = {"includes": set(includes()), "calls": calls(), "imports": set(imports())}
    assert all(len(some) > 20 for some in found.values())
    return found


def test_no_module_depends_on_itself_through_others(edges):
    assert cycle_in([("a", "b"), ("b", "c"), ("c", "a"), ("a", "a")]).count("->") == 3
    assert cycle_in(set().union(*edges.values())) is None


def test_folders_use_only_those_before_them(edges):
    places = {
        edge: [ORDER.index(folder(name)) for name in edge]
        for edge in edges["includes"] | edges["calls"]
    }
    assert sorted(edge for edge, (user, used) in places.items() if used > user) == []


def test_interfaces_are_not_bypassed(edges):
    """Tools see only the public headers, and a backend is seen only through host/backend.h."""

    def allowed(user, used):
        if user in TOOLS:
            return used in TOOLS + STANDALONE or used == "include"
        return used not in BACKENDS or used == user

    assert sorted(edge for edge in edges["includes"] if not allowed(*map(folder, edge))) == []
