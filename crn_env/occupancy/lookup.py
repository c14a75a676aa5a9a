"""From what a user typed to an occupancy backend."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from crn_env.occupancy.base import Occupancy
from crn_env.occupancy.readers import formats
from crn_env.support import plugins
from crn_env.support.errors import InputError, unknown_name
from crn_env.support.specifications import source_and_parameters

_TELL_NOTHING = ("", "bin", "dat", "iq", "raw")  # suffixes of tables and of samples alike


def make_occupancy(source: Any, /, **parameters: Any) -> Occupancy:
    """A backend from a name, a file's path, a backend, or `{"name": ..., parameter: ...}`."""
    source, parameters = source_and_parameters(source, **parameters)
    if isinstance(source, Occupancy):
        return dataclasses.replace(source, **parameters) if parameters else source
    backend, implied = occupancy_class(source)
    return backend.made(f"The occupancy {source!r}", implied | parameters, "Pass --{}.")


def occupancy_class(source: Any) -> tuple[type[Occupancy], dict[str, Any]]:
    """The class behind a name or a path, and the parameters that the path implies."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"occupancy must be a name, a file, a backend or a mapping with a name, not {source!r}."
        )
    text, names = os.fspath(source), plugins.registered(plugins.OCCUPANCY)
    if text.lower() in names:
        return plugins.load(names[text.lower()]), {}
    readers = plugins.registered(plugins.OCCUPANCY_FILES)
    # The longest wins, so that .sigmf.gz is not taken for a gzipped table.
    suffix = max((s for s in readers if text.lower().endswith(f".{s}")), key=len, default="")
    is_file = os.path.isfile(text)  # noqa: PTH113 - it also answers for a name that is too long
    if is_file and suffix in _TELL_NOTHING and formats.holds_a_trace(Path(text)):
        return plugins.load(names["trace"]), {"path": text}
    if suffix:
        return plugins.load(readers[suffix]), {"path": text}
    if is_file:
        formats.refuse_other_formats(Path(text))
        raise InputError(
            f"The name of {text} does not tell its kind, and it holds no table. If it holds IQ "
            "samples, rename it to .raw or pass --occupancy recording --path FILE."
        )
    raise unknown_name("occupancy", text, [*names, *(f"FILE.{suffix}" for suffix in readers)])
