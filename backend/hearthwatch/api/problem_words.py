"""Puts what validation has found into an owner's words."""

from datetime import date

from pydantic_core import ErrorDetails

_EMPTY, _NUMBER = "This cannot be empty", "Enter a number"
_BY_TYPE = {
    "missing": _EMPTY,
    "string_too_short": "Use at least {min_length} characters",
    "string_too_long": "Use at most {max_length} characters",
    "too_short": "There must be at least {min_length}",
    "too_long": "There can be at most {max_length}",
    "greater_than": "Enter more than {gt:g}",
    "greater_than_equal": "Enter {ge:g} or more",
    "less_than": "Enter less than {lt:g}",
    "less_than_equal": "Enter {le:g} or less",
    "int_from_float": "Enter a whole number",
    "string_pattern_mismatch": "This holds a character that is not allowed here",
}
_BY_PREFIX = {
    "int_": _NUMBER,
    "float_": _NUMBER,
    "datetime_": "Enter a date and a time",
    "date_": "Enter a date",
    "time_": "Enter a time of day",
}


def in_owners_words(error: ErrorDetails) -> str:
    """Return a sentence to stand beside the field. It never repeats the input."""
    kind, limits = error["type"], error.get("ctx", {})
    if kind == "value_error":  # Our own validators raise these, with the rest of a sentence or a whole one.
        text = error["msg"].removeprefix("Value error, ")
        return f"This {text}" if text.startswith(("is ", "must ", "holds ")) else text[:1].upper() + text[1:]
    if kind == "string_too_short" and limits["min_length"] == 1:
        return _EMPTY
    if any(isinstance(limits.get(name, 0), str | date) for name in ("gt", "ge", "lt", "le")):
        return f"This date is too {'early' if kind.startswith('greater') else 'late'}"
    if kind in _BY_TYPE:
        return _BY_TYPE[kind].format(**limits)
    return next((text for start, text in _BY_PREFIX.items() if kind.startswith(start)), "This cannot be used")
