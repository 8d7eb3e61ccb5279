"""The C interface of each release, in binary and in source."""

import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import surface
from conftest import ROOT

pytestmark = pytest.mark.parametrize("release", surface.RELEASES, ids=lambda path: path.name)
LIBRARY = Path(os.environ["REPHASE_LIBRARY"])


def breaks(report):
    """The lines of abidiff's report that tell of more than new members past a struct's old end."""
    found, old_size = [], None
    for line in filter(None, map(str.strip, report.splitlines())):
        if re.fullmatch(r"'struct \w+' changed:", line):
            old_size = None
        elif grown := re.fullmatch(r"type size changed from (\d+) to (\d+) \(in bits\)", line):
            old_size = int(grown[1])
        elif added := re.fullmatch(r"'.*', at offset (\d+) \(in bits\)", line):
            if old_size is None or int(added[1]) < old_size:
                found.append(line)
        elif not re.fullmatch(r".* summary: .*|\d+ data member insertions?:", line):
            found.append(line)
    return found


def test_abidiff_finds_only_additions(release):
    now = surface.describe_abi(LIBRARY, ROOT / "include/rephase")
    assert "<data-member" in now, "build the library with -g"
    Path("now.abi").write_text(now)
    line = ["abidiff", "--leaf-changes-only", "--no-added-syms", "--no-show-locs"]
    line += ["--no-default-suppression"]
    done = subprocess.run([*line, release / "librephase.abi", "now.abi"], capture_output=True)
    assert done.returncode in (0, 4), done.stdout.decode() + done.stderr.decode()  # 4: a change
    assert breaks(done.stdout.decode()) == [], done.stdout.decode()


def compile_c(include, *more):
    line = ["cc", "-std=c11", "-Wall", "-Wextra", "-Werror", f"-I{include}", *more]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("headers", ["then", "now"])
def test_a_caller_of_the_release_runs(release, headers):
    include = (release if headers == "then" else ROOT) / "include"
    link = [LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}", "-lm"]
    compile_c(include, surface.HERE / "caller.c", "-o", "caller", *link)
    done = subprocess.run(["./caller"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "all calls succeeded\n"), done.stderr


def test_todays_headers_keep_every_name(release):
    """Renaming a member, a constant or a header changes no binary, so abidiff passes it."""
    headers = sorted(release.glob("include/rephase/*.h"))
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in headers), flags=re.S)
    abi = ElementTree.parse(release / "librephase.abi")
    facts = {f"{e.get('name')} == {e.get('value')}" for e in abi.iter("enumerator")}
    facts |= {f"sizeof({name})" for name in re.findall(r"^} (\w+);", text, re.M)}
    for struct in abi.iter("class-decl"):
        for member in struct.iter("data-member"):
            place = f"offsetof({struct.get('name')}, {member[0].get('name')})"
            facts.add(f"8 * {place} == {member.get('layout-offset-in-bits')}")
    for name, value in re.findall(r"^#define (REPHASE_\w+) (\(?-?[\d.]+\)?)$", text, re.M):
        if not name.startswith("REPHASE_VERSION_"):  # a limit may widen, and the rest must stay
            relation = ">=" if "_MAX_" in name else "<=" if "_MIN_" in name else "=="
            facts.add(f"{name} {relation} {value}")
    prototypes = re.findall(r"^REPHASE_API ([^;]*;)", text, re.M)
    functions = [re.search(r"(\w+)\(", prototype)[1] for prototype in prototypes]
    assert len(facts) > 150 and len(prototypes) > 40
    Path("names.c").write_text(
        "".join(f"#include <rephase/{path.name}>\n" for path in headers)
        + "".join(f'_Static_assert({fact}, "{fact}");\n' for fact in sorted(facts))
        + "".join(f'_Static_assert(sizeof &{name}, "");\n' for name in functions)
        + "\n".join(prototypes)
    )
    compile_c(ROOT / "include", "-fsyntax-only", "names.c")
