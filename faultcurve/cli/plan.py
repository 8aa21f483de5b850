"""The `plan` command."""

from datetime import date, datetime
from typing import Annotated, Any

import typer

from faultcurve.cli.options import SETTINGS_FILE, Format, FormatOption, SettingsOption
from faultcurve.cli.output import print_objects, print_rows
from faultcurve.errors import InputError, ModelInputError


def _cost(meaning: str) -> Any:
    return typer.Option(help=meaning, rich_help_panel="Costs")


def _target(meaning: str) -> Any:
    return typer.Option(help=meaning, rich_help_panel="Targets")


def plan(
    context: typer.Context,
    project: Annotated[str | None, typer.Argument(help="Plan from its stored fits.")] = None,
    version: Annotated[str | None, typer.Argument(help="The version to plan.")] = None,
    model: Annotated[
        str | None, typer.Option(help="Default for a stored fit: the best-ranked curve.")
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A parameter of --model, in place of a project."),
    ] = None,
    method: Annotated[str | None, typer.Option(help="Of the stored fit: mle or lse.")] = None,
    delay: Annotated[
        str | None, typer.Option(help="Of the stored fit: exponential or gamma.")
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="With --param: the day on which t is 0, t being in weeks.",
        ),
    ] = None,
    test_cost: Annotated[float | None, _cost("Of a week of testing.")] = None,
    field_fault_cost: Annotated[float | None, _cost("Of a fault left at the release.")] = None,
    detection_cost: Annotated[float | None, _cost("Of detecting a fault in testing.")] = None,
    correction_cost: Annotated[float | None, _cost("Of correcting a fault in testing.")] = None,
    early_benefit: Annotated[float | None, _cost("The gain for each week early.")] = None,
    late_penalty: Annotated[float | None, _cost("The most that being late can cost.")] = None,
    deadline: Annotated[str | None, _cost("A time on the model's clock, or YYYY-MM-DD.")] = None,
    min_removed: Annotated[float | None, _target("The least share removed, as 0.95.")] = None,
    max_remaining: Annotated[float | None, _target("The most faults that may remain.")] = None,
    max_rate: Annotated[float | None, _target("The most faults found in a week.")] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Print the cost curve in place of the plan.")
    ] = False,
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """When to release: at the least cost, or on reaching a target."""
    from faultcurve.api import plan_rows
    from faultcurve.config.settings import Costs

    # Each of the settings' costs has a flag of the same name.
    costs = {name: context.params[name] for name in Costs.model_fields}
    costs["model"] = model and model.strip().lower()
    costs["deadline"] = None if deadline is None else _deadline(deadline)
    if (project is None and model is None) or (project is not None and (param or start)):
        raise InputError(
            "Give either PROJECT VERSION, to plan from a stored fit, or --model with a "
            "--param NAME=VALUE for each of its parameters. --start goes with --param."
        )
    params = _parameters(param or [])
    try:
        rows = plan_rows(project, version, params, method, delay, start, curve, settings, costs)
    except ModelInputError as error:
        raise InputError(_in_flags(str(error), list(costs))) from None
    (print_objects if curve else _print_plans)(rows, form)


def _deadline(text: str) -> float | date:
    for read in (float, date.fromisoformat):
        try:
            return read(text)
        except ValueError:
            continue
    raise InputError(f"--deadline is {text!r}. Give a time, such as 26, or a day, as YYYY-MM-DD.")


def _parameters(pairs: list[str]) -> dict[str, float]:
    params = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if name in params:
            raise InputError(f"--param gives {name} twice. Give it once.")
        try:
            params[name] = float(value)
        except ValueError:
            raise InputError(f"--param is {pair!r}. Give a name and a number, as a=50.") from None
    return params


def _in_flags(message: str, names: list[str]) -> str:
    """The models speak of test_cost, and the user typed --test-cost."""
    for name in names:
        if "_" in name:
            message = message.replace(name, "--" + name.replace("_", "-"))
    return message


def _print_plans(plans: list[dict[str, Any]], form: Format) -> None:
    if form is not Format.table:
        print_objects(plans, form)
        return
    # A plan has too many fields to read across a terminal.
    plans = [
        plan | {"release_time_upper": "no limit"} if _is_open_ended(plan) else plan
        for plan in plans
    ]
    shown = [name for name in plans[0] if any(plan[name] is not None for plan in plans)]
    first, *rest = ([name, *(_text(plan[name]) for plan in plans)] for name in shown)
    print_rows(first, rest, form)


def _is_open_ended(plan: dict[str, Any]) -> bool:
    return "release_time_lower" in plan and plan["release_time_upper"] is None


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.5g}"
    return "" if value is None else str(value)
