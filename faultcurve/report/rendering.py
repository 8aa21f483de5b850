"""Fills the templates."""

from jinja2 import Environment, PackageLoader

from faultcurve.config import Settings
from faultcurve.warehouse.reading import read_warehouse
from faultcurve.warehouse.rows import select


def html_report(settings: Settings) -> str:
    with read_warehouse(settings.warehouse) as connection:
        projects = select(connection, "FROM projects ORDER BY project")
    templates = Environment(loader=PackageLoader(__package__), autoescape=True)
    return templates.get_template("report.html").render(projects=projects)
