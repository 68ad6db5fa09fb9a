"""The wording that errors share."""

from collections.abc import Iterator
from contextlib import contextmanager


def invalid(name: str, value: object, valid: str) -> ValueError:
    return ValueError(f"{name}={value!r} is out of range: it must be {valid}")


@contextmanager
def naming(place: str | None) -> Iterator[None]:
    """Put ``place``, such as a file's name, before the message of a ValueError. None leaves the error as it is."""
    try:
        yield
    except ValueError as error:
        if place is None:
            raise
        raise ValueError(f"{place}: {error}") from None
