"""`@compiled`: whether a class is compiled here and now, and how it retreats to plain Python.

Nothing in this file imports the translator, which may be turned off.
"""

import contextlib
import inspect
import itertools
import os
import platform
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

import numba
import numpy as np

from crn_env.support.errors import InputError
from crn_env.support.version import untested

T = TypeVar("T")

SWITCH = "CRN_ENV_COMPILE"
_MARK = "_crn_compiled"

_kept_plain: ContextVar[tuple[type, ...]] = ContextVar("kept_plain", default=())
_noted: ContextVar[list[Warning] | None] = ContextVar("noted", default=None)


def compiled(cls: type[T]) -> type[T]:
    """Have a policy class compiled to machine code when it first plays. Its numbers stay the same.

    What cannot be compiled is played in plain Python, with a warning. The class itself is
    returned, and still works by hand. Its subclasses are compiled too.

    Args:
        cls: a class with `act(self, outcome)` or `act_team(self, outcomes)`.
    """
    if not inspect.isclass(cls):
        raise InputError(f"@compiled goes above a policy's class, not above {cls!r}.")
    setattr(cls, _MARK, True)
    return cls


def is_marked(cls: type) -> bool:
    return getattr(cls, _MARK, False)


class UncompiledWarning(UserWarning):
    """A `@compiled` class is played in plain Python."""


class DifferenceWarning(UncompiledWarning):
    """The reason is that its translation chose other channels than the class does."""


class Retreat(NamedTuple):
    """Why a class has to be played in plain Python. It travels on the error that stops the run."""

    cls: type
    reason: str
    category: type[UncompiledWarning] = UncompiledWarning

    def warn(self) -> None:
        warn_caller(self.category(f"{self.reason}\nSo it runs uncompiled, only more slowly."))

    def on(self, error: Exception) -> Exception:
        vars(error)["retreat"] = self
        return error


def warn_caller(warning: Warning) -> None:
    """Warn as from the line that called into crn-env, however deep in it this is."""
    if (noted := _noted.get()) is not None:
        noted.append(warning)
        return
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    ours = itertools.takewhile(
        lambda f: f.f_globals.get("__name__", "").startswith("crn_env."), frames
    )
    warnings.warn(warning, stacklevel=len(list(ours)) + 1)


def warn_once(noted: Iterable[Warning], shown: set[str]) -> None:
    """Give those of a worker's warnings that are not among the texts `shown`, and add them."""
    for warning in noted:
        if str(warning) not in shown:
            shown.add(str(warning))
            warn_caller(warning)


def retreat_after(error: BaseException) -> Retreat | None:
    """How playing again from the seed could get past an error, if compiled code raised it."""
    return vars(error).get("retreat")


@contextlib.contextmanager
def uncompiled(*classes: type) -> Iterator[None]:
    """Teams that are made within play these classes in Python, or all classes if none is named."""
    token = _kept_plain.set(_kept_plain.get() + (classes or (object,)))
    try:
        yield
    finally:
        _kept_plain.reset(token)


@contextlib.contextmanager
def retreats_noted() -> Iterator[list[Warning]]:
    """Collect the warnings of classes that run uncompiled, for a worker to send home."""
    noted: list[Warning] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


@contextlib.contextmanager
def retreats_told_once(shown: set[str]) -> Iterator[None]:
    """For a caller that plays one class many times."""
    with retreats_noted() as noted:
        yield
    warn_once(noted, shown)


def is_wanted(cls: type) -> bool:
    kept = _kept_plain.get()
    return _switch() not in ("0", "false", "no", "off") and cls not in kept and object not in kept


def untested_version() -> str | None:
    """Why translating is not safe here, or None. It reads C structures, and so could crash."""
    if _switch() == "always":
        return None
    found = {"Python": platform.python_version(), "NumPy": np.__version__}
    for name, version in (found | {"Numba": numba.__version__}).items():
        if reason := untested(name, version):
            return reason
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "Compiling is not tested with a free-threaded build of Python."
    return None


def _switch() -> str:
    return os.environ.get(SWITCH, "").strip().lower()
