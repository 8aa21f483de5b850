"""How a family of growth curves is declared."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from faultcurve.models.parameters import Parameter
from faultcurve.models.series import Floats
from faultcurve.models.status import Method

# (t, *parameters) -> faults. Every argument is an array, and they broadcast.
Formula = Callable[..., Floats]

Untangle = Callable[..., tuple[Floats, ...]]

DECLARED: dict[str, "Curve"] = {}


def initial_faults(t: Floats, a: Floats, *others: Floats) -> Floats:
    """The fault content under perfect debugging."""
    return a + 0 * t


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    formula: str
    source: str
    parameters: Mapping[str, Parameter]
    growth: Formula
    rough: Formula
    content: Formula | None
    at_zero: Callable[..., Floats] | None
    untangle: Untangle | None
    same_as: Mapping[Method, str]
    rugged: bool = False

    @property
    def free_parameters(self) -> int:
        """How many parameters the counts can tell apart: the k of AIC."""
        return sum(parameter.estimated for parameter in self.parameters.values())


def curve(
    name: str,
    formula: str,
    source: str,
    *,
    content: Formula | None = initial_faults,
    at_zero: Callable[..., Floats] | None = None,
    untangle: Untangle | None = None,
    rough: Formula | None = None,
    same_as: str | Mapping[Method, str] | None = None,
    rugged: bool = False,
    **parameters: Parameter,
) -> Callable[[Formula], Formula]:
    """Add the decorated function, m(t) − m(0), to the catalogue.

    content: a(t), the faults present by t, found or not. None when the curve has no such notion.
    at_zero: m(0), from the parameters, where it is not 0.
    untangle: maps the axes' values to the searched parameters, where searching these directly
        would mean following a narrow, bent valley.
    rough: a cheap stand-in for a costly formula, good enough to choose among starts.
    rugged: it has optima far apart, and so gets the search of a curve with one more parameter.
    same_as: the curve that this one repeats under other parameters, for all or some methods.
    """
    twins: Mapping[Method, str] = (
        {"mle": same_as, "lse": same_as} if isinstance(same_as, str) else same_as or {}
    )

    # `lambda_` declares lambda.
    parameters = {key.rstrip("_"): parameter for key, parameter in parameters.items()}

    def declare(growth: Formula) -> Formula:
        DECLARED[name] = Curve(
            name,
            formula,
            source,
            parameters,
            growth,
            rough or growth,
            content,
            at_zero,
            untangle,
            twins,
            rugged,
        )
        return growth

    return declare
