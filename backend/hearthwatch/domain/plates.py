"""Which number plates a camera can read, and the form in which they are compared."""

import re
import unicodedata

SHORTEST, LONGEST = 4, 10
# Outside this, a row of digits is more likely a year, a house number or a telephone number.
DIGITS_ONLY = range(5, 9)


def plate_characters(text: str) -> str:
    """Return a plate's Latin letters and digits, without accents, and without its dashes and seals."""
    return re.sub(r"[^A-Z0-9]", "", unicodedata.normalize("NFKD", text).upper())


def plate_problem(text: str) -> str | None:
    """Say why this plate could never be recognised, or return None if it can."""
    characters = plate_characters(text)
    if any(char.isupper() and not char.isascii() for char in unicodedata.normalize("NFKD", text).upper()):
        return "The cameras read only Latin letters. Type the ones that the plate's letters look like"
    if not SHORTEST <= len(characters) <= LONGEST:
        return f"The cameras read only plates of {SHORTEST} to {LONGEST} letters and digits"
    if characters.isalpha():
        return "The cameras read only plates with at least one digit. Letters alone are taken for a sticker"
    if characters.isdigit() and len(characters) not in DIGITS_ONLY:
        fewest, *_, most = DIGITS_ONLY
        return f"The cameras read a plate without letters only if it has {fewest} to {most} digits"
    return None
