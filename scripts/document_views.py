"""Rewrites the reference at the end of docs/sql.md from the views' own comments."""

from itertools import groupby
from pathlib import Path

from faultcurve.warehouse.schema import View, views

PAGE = Path(__file__).resolve().parents[1] / "docs" / "sql.md"
HEADING = "## Shared columns\n"

# A view shares one of these if its comment on the column is this meaning, or the start of it.
SHARED = {
    "project": "The project's name in the settings.",
    "version": "The version. NULL is the whole project. For multi-release it is the chain.",
    "released_on": "The day of the release. NULL if unreleased or unknown.",
    "issue_key": "The issue's key or number on the tracker.",
    "tag": "The tag, release or Jira version, as it was given.",
    "model": "The model's name.",
    "method": "mle or lse.",
    "delay": "exponential or gamma, for the models of correction.",
    "metric": "detected or corrected within the horizon, or open at its end.",
    "origin": "The Monday on which the horizon starts. Nothing later was used.",
    "horizon_weeks": "4, 13 or 26.",
}
FEWEST_ALIKE = 3  # fewer columns are quicker to read in place than to look up in another view


def reference() -> str:
    lines = [HEADING, *_meanings(SHARED), "", "## Views"]
    for view in views():
        lines += ["", f"### {view.name}", "", *_section(view)]
    return "\n".join(lines) + "\n"


def _section(view: View) -> list[str]:
    own = _unshared(view)
    shared = [column for column in view.columns if column not in own]
    lines = [f"{view.comment} Shared: {_names(shared)}.", ""]
    model, alike = _likest(view)
    if len(alike) >= FEWEST_ALIKE:
        lines.append(f"- {_names(alike)}: As in [{model}](#{model}).")
        own = {column: comment for column, comment in own.items() if column not in alike}
    return lines + _meanings(own)


def _unshared(view: View) -> dict[str, str]:
    return {
        column: comment
        for column, comment in view.columns.items()
        if not SHARED.get(column, "").startswith(comment)
    }


def _likest(view: View) -> tuple[str, list[str]]:
    """The view with most of the same columns and comments, and those columns.

    Only a view with a shorter name will do, so snapshot_fits refers to fits and not the reverse.
    """
    own = _unshared(view)
    alike = {
        other.name: [column for column in own if other.columns.get(column) == own[column]]
        for other in views()
        if len(other.name) < len(view.name)
    }
    return max(alike.items(), key=lambda pair: (len(pair[1]), -len(pair[0])), default=("", []))


def _meanings(columns: dict[str, str]) -> list[str]:
    """Neighbours with one comment, such as lower and upper, share a line."""
    return [
        f"- {_names(list(group))}: {comment}" for comment, group in groupby(columns, columns.get)
    ]


def _names(columns: list[str]) -> str:
    return ", ".join(f"`{column}`" for column in columns)


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(HEADING)[0]
    PAGE.write_text(introduction + reference(), encoding="utf-8")
