"""The base of policies and backends: frozen dataclasses whose fields are their parameters."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from crn_env.support.checks import known_keys
from crn_env.support.errors import InputError


@dataclasses.dataclass(frozen=True)
class Configured:
    """Something that a name and a few JSON values describe in full."""

    def __new__(cls, /, *_args: Any, **parameters: Any) -> Self:
        known_keys(f"{cls.__name__} parameter", parameters, cls.parameter_names())
        return super().__new__(cls)

    def __post_init__(self) -> None:
        """Check the parameters. Overrides call `super()`."""

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls) if field.init]

    @classmethod
    def made(cls, label: str, parameters: Mapping[str, Any], mend: str = "") -> Self:
        """`cls(**parameters)`, with a plain error if one is missing. Its name fills `mend`."""
        known_keys(f"{cls.__name__} parameter", parameters, cls.parameter_names())
        for field in dataclasses.fields(cls):
            required = field.default is field.default_factory is dataclasses.MISSING
            if required and field.init and field.name not in parameters:
                raise InputError(
                    f"{label} needs the parameter {field.name}. {mend.format(field.name)}".rstrip()
                )
        return cls(**parameters)

    @property
    def name(self) -> str:
        return type(self).__name__

    def parameters(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in self.parameter_names()}

    def describe(self) -> dict[str, Any]:
        """The mapping that `make_policy` or `make_occupancy` turns back into this object."""
        return {"name": self.name, **self.parameters()}

    def fingerprint(self) -> str:
        """A digest of the files or other outside data that it reads, so that edits are noticed.

        Its parameters and its code are covered without this.
        """
        return ""

    def _set(self, **checked: Any) -> None:
        """Store checked values, from `__post_init__`."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def plain(value: Any) -> Any:
    """The same value in JSON's types."""
    if isinstance(value, Configured):
        return value.describe()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
