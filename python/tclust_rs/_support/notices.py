"""What the command line tells the user beside its result."""

import sys


def notice(text: str) -> None:
    print(f"tclust: {text}", file=sys.stderr)
