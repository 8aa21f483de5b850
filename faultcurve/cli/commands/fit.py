import math
from pathlib import Path
from typing import Annotated

import typer

from faultcurve.cli.fitting.request import Delay, Detail, Drift, Method, Noise, Request
from faultcurve.cli.options import Format, FormatOption
from faultcurve.errors import InputError


def fit(
    file: Annotated[Path, typer.Argument(help="A table: t,count or version,t,detected,corrected.")],
    model: Annotated[
        list[str] | None,
        typer.Option(help="A name from `faultcurve models`, or `all`. Repeat it for several."),
    ] = None,
    method: Annotated[
        Method | None, typer.Option(help="Default: mle, but lse for models of corrections.")
    ] = None,
    delay: Annotated[Delay, typer.Option(help="How long a fix takes.")] = Delay.exponential,
    some_unfixed: Annotated[
        bool, typer.Option("--some-unfixed", help="Estimate the share of faults ever corrected.")
    ] = False,
    cumulative: Annotated[
        bool, typer.Option("--cumulative", help="The counts are running totals.")
    ] = False,
    failure_times: Annotated[
        bool, typer.Option("--failure-times", help="Each row is the time of one failure.")
    ] = False,
    show: Annotated[
        list[Detail] | None, typer.Option(help="Add a detail to each fit. Repeat it for several.")
    ] = None,
    reliability: Annotated[
        float | None,
        typer.Option(metavar="X", help="Add the chance of no fault in the next X units of time."),
    ] = None,
    drift: Annotated[Drift, typer.Option(help="The form of gsrm's rate.")] = Drift.constant,
    noise: Annotated[
        Noise | None, typer.Option(help="The form of gsrm's noise. Default: the likeliest.")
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
    from faultcurve.cli.fitting.fits import fit_table
    from faultcurve.cli.fitting.printing import print_fits
    from faultcurve.connectors.files.counts import Shape, read_counts
    from faultcurve.models import ModelInputError

    if cumulative and failure_times:
        raise InputError("Give --cumulative or --failure-times, not both.")
    if reliability is not None and not 0 <= reliability < math.inf:
        raise InputError("--reliability is a length of time: give a number of 0 or more.")
    if not 0 < finish_share <= 1:
        raise InputError("--finish-share must be above 0 and at most 1.")
    names = (name.strip().lower() for names in model or () for name in names.split(","))
    request = Request(
        models=tuple(dict.fromkeys(names)),
        method=method and method.value,
        delay=delay.value,
        all_fixed=not some_unfixed,
        drift=drift.value,
        noise=noise and noise.value,
        exact_times=failure_times,
        details=tuple(show or ()),
        mission=reliability,
        finish_share=finish_share,
    )
    shape: Shape = "cumulative" if cumulative else "times" if failure_times else "counts"
    try:
        fits = fit_table(read_counts(file, shape=shape, encoding=encoding), request)
    except ModelInputError as error:
        raise InputError(f"Cannot fit {file}. {error}") from None
    if plot:
        from faultcurve.cli.fitting.plot import write_plot

        write_plot(fits, plot)
    print_fits(fits, request, form)
