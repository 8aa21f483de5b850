"""Rewrites the reference at the end of docs/sql.md from the views' own comments."""

from pathlib import Path

from faultcurve.warehouse.schema import views

PAGE = Path(__file__).resolve().parents[1] / "docs" / "sql.md"
HEADING = "## Views\n"


def reference() -> str:
    lines = [HEADING, " · ".join(f"[{view.name}](#{view.name})" for view in views())]
    for view in views():
        lines += ["", f"### {view.name}", "", view.comment, "", "| Column | Meaning |", "|---|---|"]
        for column, comment in view.columns.items():
            lines.append(f"| `{column}` | " + comment.replace("|", r"\|") + " |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(HEADING)[0]
    PAGE.write_text(introduction + reference(), encoding="utf-8")
