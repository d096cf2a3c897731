"""Names and marks the files that a browser saves."""

from typing import Literal
from urllib.parse import quote

BYTE_ORDER_MARK = "\ufeff"  # Without it, Excel does not read a CSV file as UTF-8.


def disposition(kind: Literal["inline", "attachment"], name: str) -> dict[str, str]:
    """Return the header that gives a file its name, whatever letters that has."""
    plain = "".join(char if char.isascii() and (char.isalnum() or char in " .-") else "_" for char in name)
    exact = quote(name, errors="replace")
    return {"Content-Disposition": f"{kind}; filename=\"{plain}\"; filename*=UTF-8''{exact}"}
