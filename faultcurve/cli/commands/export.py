import re
from pathlib import Path
from typing import Annotated

import typer

from faultcurve.cli.options import SETTINGS_FILE, SettingsOption
from faultcurve.cli.output import write_csv
from faultcurve.errors import InputError


def command(
    query: Annotated[str, typer.Argument(help="A view's name, or a SELECT.")],
    file: Annotated[Path, typer.Argument(help="Where to write: a .parquet or .csv file.")],
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Write a view or a query's result to Parquet or CSV."""
    from faultcurve.config import load_settings
    from faultcurve.warehouse.querying import user_query, write_parquet

    ending = file.suffix.lower()
    if ending not in (".parquet", ".csv"):
        raise InputError(f"Cannot tell the format of {file}: end its name with .parquet or .csv.")
    if re.fullmatch(r"\w+", query):
        query = f"SELECT * FROM {query}"
    warehouse = load_settings(settings).warehouse
    draft = file.absolute().with_name(file.name + ".tmp")
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            if ending == ".csv":
                with user_query(warehouse, query) as answer:
                    write_csv(stream, answer.columns, answer.rows)
        if ending == ".parquet":
            write_parquet(warehouse, query, draft)
        draft.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        if draft.is_file():
            draft.unlink()
