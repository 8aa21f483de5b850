"""The `fit` and `models` commands. They load the models late, so that `--help` stays quick."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from faultcurve.cli.options import Format, FormatOption
from faultcurve.cli.output import print_objects
from faultcurve.errors import InputError, ModelInputError

DelayName = Literal["exponential", "gamma"]
DriftName = Literal["constant", "step", "growing"]
NoiseName = Literal["proportional", "constant", "inverse"]


class Detail(StrEnum):
    intervals = "intervals"
    curve = "curve"
    criteria = "criteria"
    holdout = "holdout"
    sensitivity = "sensitivity"
    trend = "trend"


def fit(
    file: Annotated[Path, typer.Argument(help="A table: t,count or version,t,detected,corrected.")],
    model: Annotated[
        list[str] | None,
        typer.Option(help="A name from `faultcurve models`, or `all`. Repeat it for several."),
    ] = None,
    method: Annotated[
        Literal["mle", "lse"] | None,
        typer.Option(help="Default: mle, but lse for models of corrections."),
    ] = None,
    delay: Annotated[DelayName, typer.Option(help="How long a fix takes.")] = "exponential",
    some_unfixed: Annotated[
        bool, typer.Option("--some-unfixed", help="Estimate the share of faults ever corrected.")
    ] = False,
    cumulative: Annotated[
        bool, typer.Option("--cumulative", help="The counts are running totals.")
    ] = False,
    failure_times: Annotated[
        bool, typer.Option("--failure-times", help="Each row is the time of one failure.")
    ] = False,
    between_failures: Annotated[
        bool,
        typer.Option("--between-failures", help="Each row is the time since the failure before."),
    ] = False,
    interval_lengths: Annotated[
        bool, typer.Option("--interval-lengths", help="t is each interval's length, not its end.")
    ] = False,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    show: Annotated[
        list[Detail] | None, typer.Option(help="Add a detail to each fit. Repeat it for several.")
    ] = None,
    reliability: Annotated[
        float | None,
        typer.Option(metavar="X", help="Add the chance of no fault in the next X units of time."),
    ] = None,
    drift: Annotated[DriftName, typer.Option(help="The form of gsrm's rate.")] = "constant",
    noise: Annotated[
        NoiseName | None, typer.Option(help="The form of gsrm's noise. Default: the likeliest.")
    ] = None,
    finish_share: Annotated[
        float, typer.Option(help="The share of the faults at which gsrm counts as finished.")
    ] = 0.95,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the fits to a .png, .svg or .pdf file.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's, if it is misread.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Fit growth models to a table of counts, with no warehouse."""
    from faultcurve.cli.fit_output import print_fits
    from faultcurve.connectors.files.counts import Shape, read_counts
    from faultcurve.models.fitting import FitOptions, best_first, fit_versions
    from faultcurve.models.series import windows_of

    for flag, is_given in (("--cumulative", cumulative), ("--interval-lengths", interval_lengths)):
        if is_given and (failure_times or between_failures):
            raise InputError(f"Give {flag} for counts or a flag for failure times, not both.")
    if failure_times and between_failures:
        raise InputError("Give --failure-times or --between-failures, not both.")
    if reliability is not None and not 0 <= reliability < math.inf:
        raise InputError("--reliability is a length of time: give a number of 0 or more.")
    if not 0 < finish_share <= 1:
        raise InputError("--finish-share must be above 0 and at most 1.")
    names = (name.strip().lower() for names in model or () for name in names.split(","))
    shape: Shape = "times" if failure_times else "gaps" if between_failures else "counts"
    table, exact_times = read_counts(
        file,
        shape="cumulative" if cumulative else shape,
        lengths=interval_lengths,
        sheet=sheet,
        encoding=encoding,
    )
    options = FitOptions(
        methods=[method] if method else [],
        delays=[delay],
        all_fixed=not some_unfixed,
        drift=drift,
        noise=noise,
        exact_times=exact_times,
    )
    windows = windows_of((row.version, row.t, row.detected, row.corrected) for row in table)
    try:
        fits = fit_versions(windows, list(dict.fromkeys(names)), options)
    except ModelInputError as error:
        raise InputError(f"Cannot fit {file}. {error}") from None
    if plot:
        from faultcurve.models.plotting import write_plot

        write_plot([(v or "", [fit for fit, _ in best_first(own)]) for v, own in fits], plot)
    print_fits(fits, show or [], reliability, finish_share, form)


def models(form: FormatOption = Format.table) -> None:
    """List the models, each with its formula and source."""
    from faultcurve.models import CURVES, correction, gsrm

    curves = [{"name": c.name, "formula": c.formula, "source": c.source} for c in CURVES.values()]
    print_objects([*curves, *correction.ENTRIES, gsrm.ENTRY], form)
