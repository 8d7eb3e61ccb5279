"""Makes the errors of the replacements for librosa catchable as librosa's own.

Code written for librosa catches ``librosa.ParameterError``. The package does not depend on librosa,
so its exceptions cannot derive from that class. They are given it as a second base when they are
raised, if the caller has imported librosa.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ._native import InputError


@cache
def _derived_from_both(ours: type, theirs: type) -> Any:
    """An exception class with the name of `ours`, which handlers of either class catch."""

    def reduce(error: BaseException) -> tuple[type, tuple[Any, ...]]:
        # pickle could not find this class by its name, so an instance unpickles as plain `ours`.
        return ours, error.args

    return type(ours.__name__, (ours, theirs), {"__module__": __package__, "__reduce__": reduce})


@contextmanager
def librosas_errors() -> Iterator[None]:
    """A decorator that raises an InputError or a TypeError again, as one of librosa's too."""
    try:
        yield
    except (InputError, TypeError) as error:
        ours: type
        if isinstance(error, InputError):
            ours, their_name = InputError, "ParameterValueError"
        else:
            ours, their_name = TypeError, "ParameterTypeError"
        librosa = sys.modules.get("librosa")
        # Not every version of librosa has the two specific classes.
        theirs = getattr(librosa, their_name, None) or getattr(librosa, "ParameterError", None)
        if theirs is None or isinstance(error, theirs):
            raise
        both = _derived_from_both(ours, theirs)
        raise both(*error.args).with_traceback(error.__traceback__) from None
