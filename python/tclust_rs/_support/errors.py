"""The wording that all refusals of an option share."""


def invalid(name: str, value: object, valid: str) -> ValueError:
    return ValueError(f"{name}={value!r} is out of range: it must be {valid}")
