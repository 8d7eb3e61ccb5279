"""Each release's commands, flags, choices and JSON keys, and its Python names and parameters."""

import re

import pytest
import surface

pytestmark = pytest.mark.parametrize("release", surface.RELEASES, ids=lambda path: path.name)


def stored(release, name):
    facts = (release / f"{name}.txt").read_text().splitlines()
    assert len(facts) > 100
    return facts


def required(facts):
    pairs = (fact.split(" requires ") for fact in facts if " requires (" in fact)
    return {name: set(re.findall(r"\w+", listed)) for name, listed in pairs}


def test_commands_flags_and_choices(release):
    assert not surface.parses("invert --window none") and not surface.parses("measure --batch")
    assert [line for line in stored(release, "command") if not surface.parses(line)] == []


def test_json_keys(release):
    assert sorted({*stored(release, "json")} - {*surface.json_facts()}) == []


def test_python_names_and_parameters(release):
    """A parameter that was required may gain a default."""
    then, now = set(stored(release, "python")), set(surface.python_facts())
    optional = {fact[: fact.index("=") + 1] for fact in now if " takes " in fact and "=" in fact}
    assert sorted(fact for fact in then - now - optional if " requires (" not in fact) == []
    before, after = required(then), required(now)
    assert len(before) > 20 and [name for name in before if after[name] - before[name]] == []
