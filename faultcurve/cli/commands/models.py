from faultcurve.cli.options import Format, FormatOption
from faultcurve.cli.output import print_objects


def models(form: FormatOption = Format.table) -> None:
    """List the models, each with its formula and source."""
    from faultcurve.models import CURVES, correction, gsrm

    curves = [
        {"name": curve.name, "formula": curve.formula, "source": curve.source}
        for curve in CURVES.values()
    ]
    print_objects([*curves, *correction.ENTRIES, gsrm.ENTRY], form)
