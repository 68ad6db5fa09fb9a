"""The estimators' messages in the command line's own words."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ._arguments import FLAGS

_OPTION = re.compile(rf"(?<![\w-])(?:({'|'.join(FLAGS)})=|({'|'.join(name for name in FLAGS if '_' in name)})\b)")


def as_flags(text: str) -> str:
    """Turn ``restr_factor=40`` into ``--restr-factor 40``."""
    text = text.replace("n_samples=", "").replace("set scale", "set --scale").replace("sample_weight", "--weights")
    return _OPTION.sub(lambda match: f"{FLAGS[match[1]]} " if match[1] else FLAGS[match[2]], text)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Reword the estimators' errors."""
    try:
        yield
    except (ValueError, MemoryError) as error:
        raise ValueError(as_flags(str(error))) from None
