"""Writes the tables in docs/ that are made from the code: `.venv/bin/python scripts/reference.py`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hearthwatch.domain.threats import THREATS
from hearthwatch.runtime.config.settings import Settings, env_var_name
from hearthwatch.scoring.codes import Code

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- What follows is made by scripts/reference.py. -->\n"


def pages() -> dict[Path, str]:
    """Each as it should be: its own text down to the mark, and then its table."""
    tables = {
        DOCS / "reference/settings.md": _table(("name", "default", "what it is"), _settings()),
        DOCS / "reference/evidence.md": _table(("code", "points", "reason"), _codes()),
    }
    return {
        path: f"{path.read_text('utf-8').partition(MARK)[0]}{MARK}\n{table}" for path, table in tables.items()
    }


def _settings() -> Iterable[Sequence[str]]:
    for name, field in Settings.model_fields.items():
        plain = isinstance(field.default, str | int | float)
        yield (
            f"`{env_var_name(name)}`",
            f"`{str(field.default).lower()}`" if plain else "",
            field.description or "",
        )


def _codes() -> Iterable[Sequence[str]]:
    for code in Code:
        yield f"`{code}`", "varies" if code.varies else str(code.points), code.reason
    for threat in THREATS.values():
        members = " Not for recognised members alone." * threat.members_may
        sort = "Harm, with a floor" if threat.floor else "Harm"
        yield f"`{threat.code}`", str(threat.floor or threat.points), f"{sort}: {threat.noun}.{members}"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
