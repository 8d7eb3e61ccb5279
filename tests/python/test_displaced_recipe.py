"""An option that makes a named method run in place of the recipe that was asked for warns of it."""

import warnings

import numpy as np
import pytest
import rephase

# Each option, a value for it, and the method that it selects.
DISPLACING = [
    ("momentum", 0.99, "fgl"),
    ("method", "gl", "gl"),
    ("order", 3, "lws"),
    ("reach", 1, "lws"),
    ("scheme", "stepwise", "lws"),
    ("relaxation", 1.2, "lws"),
    ("threshold", 0, "lws"),
    ("reference", "global", "lws"),
    ("finish", 2, "lws"),
]


def warnings_of(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("quality", ["default", "best"])
@pytest.mark.parametrize(("option", "value", "method"), DISPLACING)
def test_both_front_ends_warn_once(cli, S, quality, option, value, method):
    audio, heard = warnings_of(rephase.invert, S, quality=quality, iterations=2, **{option: value})
    assert len(heard) == 1
    assert f"`quality` {quality} has no effect: `{option}` selects the method {method} " in heard[0]
    unasked, heard = warnings_of(rephase.invert, S, iterations=2, **{option: value})
    assert heard == [] and np.array_equal(audio, unasked)
    said = cli(
        f"invert s.npy -o x.wav --iterations 2 --quality {quality} --{option} {value}"
    ).stderr
    assert said.count(f"warning: --quality {quality} has no effect: --{option} selects") == 1


@pytest.mark.parametrize(
    "options", [{}, {"method": "auto"}, {"iterations": 3}, {"init": "zero"}, {"target_db": -10}]
)
def test_options_that_keep_the_recipe_do_not_warn(S, options):
    assert warnings_of(rephase.invert, S, quality="fast", **options)[1] == []


def test_stretching_warns_once(speech):
    stereo = np.stack([speech, speech[::-1]])
    _, heard = warnings_of(rephase.stretch, stereo, 1.5, quality="best", order=2, iterations=2)
    assert len(heard) == 1 and "`quality` best has no effect: `order`" in heard[0]
