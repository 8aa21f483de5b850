"""Which of a version's stored fits a plan rests on."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from faultcurve.config.settings import Costs
from faultcurve.errors import ModelInputError
from faultcurve.models.correction.result import CHAIN, SINGLE
from faultcurve.models.curves import unknown_model
from faultcurve.models.fitting import MODELS
from faultcurve.models.gsrm import GSRM
from faultcurve.models.result import NO_SLOWDOWN
from faultcurve.pipeline.plan.standing import Standing
from faultcurve.warehouse import rows
from faultcurve.warehouse.rows import Row

# Burnham and Anderson's rule of thumb: within this of the best AIC, a model is about as good.
_SAME_AIC = 2.0

_REMEDY = (
    "Plan by max_rate alone, wait for more data, or go by the forecast in `faultcurve status`."
)
_WITHHELD = f"Its own reports do not support a total of faults to plan with. {_REMEDY}"
_NO_CURVE_AGREES = f"No fitted curve agrees with the report on the faults still to come. {_REMEDY}"


def fitted_versions(connection: DuckDBPyConnection, project: str) -> list[str | None]:
    """The latest first. None stands for a project that is fitted as a whole."""
    query = """
        SELECT version FROM fit_series LEFT JOIN releases USING (project, version)
        WHERE project = ? AND scope != 'chain' ORDER BY position DESC
    """
    return [version for (version,) in connection.execute(query, [project]).fetchall()]


def stored_fits(connection: DuckDBPyConnection, project: str, version: str | None) -> list[Row]:
    """The version's fits and those of chains that hold it, each with its series.

    They come by rank, the project's first method first. For a chain, `release` is the version's
    place in it, and the status and reason are that release's.
    """
    query = """
        SELECT
            f.scope, f.model, f.method, f.delay, f.rank, f.aic, f.total, f.remaining, f.point,
            f.parameters, f.releases, f.fitted, f.fitted_corrected, s.t, s.detected, s.corrected,
            make_timestamp(epoch_us(s.clock_start)) AS clock_start,
            coalesce(s.backlog, 0) AS backlog,
            CASE WHEN f.scope = 'chain'
                THEN list_position(list_transform(f.releases, lambda r: r.version), $version) - 1
                ELSE 0
            END AS release,
            coalesce(f.releases[release + 1].status, f.status) AS status,
            coalesce(f.releases[release + 1].reason, f.reason) AS reason,
            f.warns_no_slowdown[release + 1] AS warns_no_slowdown,
            f.rests_on_neighbours[release + 1] AS rests_on_neighbours
        FROM internal.fits f
        JOIN internal.series s
            ON (s.project, s.scope, s.version) IS NOT DISTINCT FROM (f.project, f.scope, f.version)
        WHERE f.project = $project AND release IS NOT NULL AND f.model != $gsrm
            AND (f.scope = 'chain' OR f.version IS NOT DISTINCT FROM $version)
        ORDER BY
            bool_or(f.is_best) OVER (PARTITION BY f.method) DESC NULLS LAST, f.method,
            f.rank NULLS LAST, f.aic NULLS LAST, f.model
    """
    return rows.select(connection, query, {"project": project, "version": version, "gsrm": GSRM})


def check_plannable(model: str) -> None:
    if model not in MODELS:
        raise unknown_model(model, MODELS)
    if model == GSRM:
        raise ModelInputError(
            "A plan needs a mean curve, and that of gsrm is `logistic`. Plan with that."
        )


def choose_fit(
    fits: Sequence[Row],
    standing: Standing,
    costs: Costs,
    method: str | None = None,
    delay: str | None = None,
) -> Row:
    """The model that was asked for, or else the best one. It must have an estimate of the total.

    Its row gains a `caution` and `has_total`, so that a plan needs nothing of the other fits.
    """
    offered = [f for f in fits if method in (None, f["method"]) and delay in (None, f["delay"])]
    if model := costs.model:
        check_plannable(model)
    prices_corrections = costs.detection_cost or costs.correction_cost
    if model is None and prices_corrections and any(f["model"] == SINGLE for f in offered):
        model = SINGLE
    offered = [f for f in offered if (f["model"] == model if model else not _is_endless(f))]
    if model == CHAIN and all(f["model"] != CHAIN for f in fits):
        raise ModelInputError(
            "The version opens no window of the fitted chain. The view chain_releases lists those "
            "that do."
        )
    if not offered:
        stored = ", ".join(dict.fromkeys(f["model"] for f in fits))
        raise ModelInputError(
            f"No stored fit has that model, method and delay. Its models are {stored}; "
            "others can be added under `[fit]` in the settings."
        )
    best = offered[0]
    chosen = next((f for f in offered if _is_ok(f) and (f is best or _is_as_good(f, best))), None)
    if standing.to_come and model is None:
        chosen = next(
            (f for f in offered if f["rank"] and standing.agrees_with(f["remaining"])), chosen
        )
    if chosen is None:
        raise ModelInputError(_why_not(best, fits, standing))
    needs_total = costs.field_fault_cost or (costs.min_removed, costs.max_remaining) != (None, None)
    has_total = _is_shown(chosen, standing) and (model is not None or not _strays(chosen, standing))
    if needs_total and not has_total:
        raise ModelInputError(_NO_CURVE_AGREES if _is_shown(chosen, standing) else _WITHHELD)
    return chosen | {"caution": _caution(chosen, fits, standing), "has_total": has_total}


def _is_ok(fit: Row) -> bool:
    return bool(fit["status"] == "ok")


def _is_shown(fit: Row, standing: Standing) -> bool:
    """Whether the report stands by a total for this version, or for this release of the chain."""
    if fit["scope"] != "chain":
        return standing.to_come is not None
    is_bounded = fit["releases"][fit["release"]]["total_upper"] is not None
    return is_bounded and not fit["rests_on_neighbours"]


def _strays(fit: Row, standing: Standing) -> bool:
    is_comparable = fit["scope"] != "chain" and standing.to_come is not None
    return is_comparable and not standing.agrees_with(fit["remaining"])


def _caution(fit: Row, fits: Sequence[Row], standing: Standing) -> str:
    """A sentence on why the fit's total is not to be relied on, or nothing."""
    if fit["warns_no_slowdown"]:
        return f" {NO_SLOWDOWN}"
    if _strays(fit, standing) and not _is_endless(fit):
        return " The faults that this model leaves to be found are at odds with the report's."
    for other in fits:
        if _is_endless(other) and _are_rivals(fit, other) and not _is_as_good(fit, other):
            return f" It may be too early: {other['model']} fits better, and has no final total."
    return ""


def _is_endless(fit: Row) -> bool:
    """Whether the curve has no final total by its nature, as under imperfect debugging."""
    return fit["scope"] != "chain" and fit["status"] == "ok" and fit["total"] is None


def _are_rivals(fit: Row, other: Row) -> bool:
    scores = (fit["rank"], fit["aic"], other["rank"], other["aic"])
    return fit["method"] == other["method"] and None not in scores


def _is_as_good(fit: Row, best: Row) -> bool:
    return _are_rivals(fit, best) and fit["aic"] <= best["aic"] + _SAME_AIC


def _why_not(fit: Row, fits: Sequence[Row], standing: Standing) -> str:
    others = dict.fromkeys(
        other["model"]
        for other in fits
        if (other["status"], other["method"]) == ("ok", fit["method"])
        and other["model"] != fit["model"]
        and not _is_endless(other)
        and _is_shown(other, standing)
    )
    remedy = "Wait for more data, or go by the forecast in `faultcurve status`"
    if others:
        remedy += f"; or choose a model that has a total, at your own risk: {', '.join(others)}"
    return (
        f"The {fit['model']} fit is {fit['status']}, and so gives no total of faults to plan with. "
        f"{fit['reason']} {remedy}."
    )
