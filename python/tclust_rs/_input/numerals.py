"""Ways of writing a number that are no plain numerals. The patterns suit both Python's `re` and Polars."""

import re
from collections import Counter
from collections.abc import Mapping

_AMOUNT = r"[0-9.,' ]*[0-9]"
# A value beyond a limit, such as <0.05.
BOUNDED = rf"^(?:[<>]=?|[≤≥]) *([-+]?[$€£¥]?{_AMOUNT}.*)$"
# Each pattern with its replacement. A bound such as <0.05 is read as the limit itself. An accountant's loss, (936.26)
# or 936.26-, becomes a negative number, and so does a number with a dash for its minus sign.
PLAIN_FORMS = {
    BOUNDED: "$1",
    rf"^([$€£¥]?) *\( *([$€£¥]?) *({_AMOUNT} ?[%€]?) *\)( ?[%€]?)$": "-$1$2$3$4",
    rf"^([$€£¥]?{_AMOUNT}) ?-$": "-$1",
    "^[\u2013\u2212]([0-9.].*)$": "-$1",
}
UNPLAIN = "|".join(PLAIN_FORMS)
BRACKETED = "^[<>≤≥(]"

# These say only that a value is missing, and nothing about what it would have been.
_MERELY_MISSING = re.compile(r"(?i)missing|unknown|not? (available|data|answer|recorded)|n\.a\.?|nat|<na>|\\n|\.\.+")
# Unreadable cells of one form are many if they reach both this number and this share of a column's cells.
_LEAST_ALIKE, _SHARE_ALIKE = 5, 0.05


def plain_form(text: str) -> str:
    for pattern, plain in PLAIN_FORMS.items():
        text = re.sub(pattern, plain.replace("$", "\\"), text.strip())
    return text


def common_stray(strays: Mapping[str, int], cells: int) -> str | None:
    """Return one of a column's unreadable cells if many share its form, and so are not missing at random.

    ``strays`` counts each unreadable text among that many ``cells``. Texts that differ only in numbers have one form.
    """
    forms, examples = Counter[str](), dict[str, str]()
    for text, count in strays.items():
        if not _MERELY_MISSING.fullmatch(text.strip()):
            forms[form := re.sub("[-+]?[0-9][0-9.,]*", "0", text.strip().lower())] += count
            examples.setdefault(form, text)
    many = (form for form, count in forms.most_common(1) if count >= max(_LEAST_ALIKE, _SHARE_ALIKE * cells))
    return next((examples[form] for form in many), None)
