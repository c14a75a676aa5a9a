"""Whether a class stands by a promise that it, or a class above it, has made."""


def declares(cls: type, name: str) -> bool:
    """A subclass with methods of its own may behave otherwise, so it has to declare it again."""
    return any(name in vars(owner) and is_unchanged(cls, owner) for owner in cls.__mro__)


def is_unchanged(cls: type, base: type) -> bool:
    """Whether this subclass of `base` adds no methods to it."""
    added = (vars(each) for each in cls.__mro__[: cls.__mro__.index(base)])
    return not any(callable(v) and not n.startswith("__") for own in added for n, v in own.items())
