"""The wording that errors share."""

from collections.abc import Iterator
from contextlib import contextmanager


def invalid(name: str, value: object, valid: str) -> ValueError:
    return ValueError(f"{name}={value!r} is out of range: it must be {valid}")


@contextmanager
def naming(place: str | None) -> Iterator[None]:
    """Say of a ValueError where it arose, if there is a ``place`` to name."""
    try:
        yield
    except ValueError as error:
        if place is None:
            raise
        raise ValueError(f"{place}: {error}") from None
