"""The errors that crn-env raises on purpose. The CLI shows them without a traceback."""

import difflib
import importlib
import reprlib
from collections.abc import Iterable
from types import ModuleType

from crn_env.support.printing import printable

_LONGEST_MESSAGE = 4000


class CrnError(Exception):
    """The base of every error that crn-env raises on purpose.

    Its message says what went wrong and how to put it right. An error for a bad argument, action or
    file is also a `ValueError`.
    """

    def __str__(self) -> str:
        # Messages quote users' files, which may hold anything.
        return printable(_shortened(super().__str__(), _LONGEST_MESSAGE))


class InputError(CrnError, ValueError):
    """An argument, action or file that cannot be used."""


class EpisodeError(CrnError, RuntimeError):
    """A call that needs a running episode, made without one."""


class SensingError(CrnError, RuntimeError):
    """Raised when a live radio or a recording stops delivering slots."""


class MissingExtraError(CrnError, ImportError):
    """An optional dependency that is not installed."""


class ShortHorizonWarning(UserWarning):
    """Warns that `max_cycles` ends the run before a policy has finished learning."""


def quoted(value: object) -> str:
    """A value as a message quotes it: its `repr`, cut short however long or deep it is."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 200
    try:
        return _shortened(brief.repr(value), 200)
    except ValueError:  # Python refuses to print it
        return "a number with thousands of digits"


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest // 2]}...{text[-longest // 2 :]}"


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    choices = list(known)
    typed = (name[:200] if isinstance(name, str) else quoted(name)).casefold()

    def likeness(choice: str) -> float:
        matcher = difflib.SequenceMatcher(None, typed, choice.casefold())
        # The second ratio ignores order, which favours swapped letters over changed ones.
        return 0.9 * matcher.ratio() + 0.1 * matcher.quick_ratio()

    nearest = max(choices, key=likeness, default="")
    hint = f" Did you mean {nearest!r}?" if likeness(nearest) > 0.55 else ""
    listing = ", ".join(choices) or "none"
    return InputError(f"Unknown {kind} {quoted(name)}.{hint} Choices: {listing}.")


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs {error.name}, from the {extra!r} extra. "
            f'With the path of your copy, run: pip install "/path/to/crn-env[{extra}]"'
        ) from error
