from typing import Annotated

import typer

from faultcurve.cli.options import SETTINGS_FILE, Format, FormatOption, SettingsOption
from faultcurve.cli.output import print_rows


def command(
    query: Annotated[str, typer.Argument(help="One SELECT. SHOW TABLES lists the views.")],
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Read-only SQL on the published warehouse."""
    from faultcurve.config import load_settings
    from faultcurve.warehouse.querying import user_query

    with user_query(load_settings(settings).warehouse, query) as answer:
        print_rows(answer.columns, answer.rows, form)
