"""Each release's commands, flags, choices and JSON keys, and its Python names and parameters."""

import pytest
import surface

pytestmark = pytest.mark.parametrize("release", surface.RELEASES, ids=lambda path: path.name)


def stored(release, name):
    facts = (release / f"{name}.txt").read_text().splitlines()
    assert len(facts) > 100
    return facts


def test_commands_flags_and_choices(release):
    assert not surface.parses("invert --window none") and not surface.parses("measure --batch")
    assert [line for line in stored(release, "command") if not surface.parses(line)] == []


def test_json_keys(release):
    assert sorted({*stored(release, "json")} - {*surface.json_facts()}) == []


def test_python_names_and_parameters(release):
    assert sorted({*stored(release, "python")} - {*surface.python_facts()}) == []
