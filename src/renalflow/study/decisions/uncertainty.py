"""The `uncertainty` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from renalflow.study.base import OneOrMore, Positive, Rising, Section

NotNegative = Annotated[float, Field(ge=0)]
Coefficient = Annotated[float, Field(ge=-1, le=1)]

_BY_MOMENTS = ("se", "mean se")
_FORMS = {
    "beta": ("alpha beta", *_BY_MOMENTS),
    "gamma": ("shape scale", "shape rate", *_BY_MOMENTS),
    "normal": _BY_MOMENTS,
    "lognormal": ("meanlog sdlog", *_BY_MOMENTS),
    "dirichlet": ("counts", "size", "counts of", "size of"),
    "triangular": ("low high", "low mode high"),
    "uniform": ("low high",),
    "empirical": ("values", "column"),
}


class Parameter(Section):
    """The distribution of one uncertain number."""

    distribution: Literal["beta", "gamma", "normal", "lognormal", "dirichlet", "triangular", "uniform", "empirical"]
    """Its kind."""
    multiplier: bool = False
    """Whether a draw multiplies every number at the address, instead of replacing it."""
    mean: float | None = None
    """With `se`. By default the study's own value, or 1 for a multiplier."""
    se: Positive | None = None
    """The standard deviation of a beta, gamma, normal or log-normal distribution."""
    alpha: Positive | None = None
    """Beta: the first shape, such as the number of events."""
    beta: Positive | None = None
    """Beta: the second shape, such as the number without the event."""
    shape: Positive | None = None
    """Gamma: with `scale` or `rate`."""
    scale: Positive | None = None
    """Gamma: the mean is shape × scale."""
    rate: Positive | None = None
    """Gamma: 1 / scale."""
    meanlog: float | None = None
    """Log-normal: the mean of the logarithm."""
    sdlog: Positive | None = None
    """Log-normal: the standard deviation of the logarithm."""
    low: float | None = None
    """Triangular and uniform: the least value."""
    mode: float | None = None
    """Triangular: the likeliest value. By default the study's own, or 1 for a multiplier."""
    high: float | None = None
    """Triangular and uniform: the greatest value."""
    values: Annotated[list[float], Field(min_length=1)] | None = None
    """Empirical: equally likely values."""
    column: str | None = None
    """Empirical: the cells that hold such values, as in `samples.value[parameter=weight]`."""
    counts: Annotated[list[NotNegative], Field(min_length=2)] | None = None
    """Dirichlet: a count for each share, and perhaps one more for the rest."""
    size: Positive | None = None
    """Dirichlet: the sample size behind the study's own shares. What they leave of 1 is the rest."""
    of: Annotated[list[str], Field(min_length=1)] | None = None
    """Dirichlet: the addresses of the shares. The parameter's key is then only its name."""
    source: str | None = None
    """Where it is from, for the table `parameters`."""

    @field_validator("distribution", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        return value.lower().replace("-", "").replace("_", "") if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in vars(self).items() if value is not None} - {
            "distribution",
            "multiplier",
            "source",
        }
        forms = _FORMS[self.distribution]
        if given not in [set(form.split()) for form in forms]:
            wanted = "; or ".join(form.replace(" ", ", ") for form in forms)
            raise ValueError(f"give this {self.distribution} distribution exactly these keys: {wanted}")
        if self.multiplier and self.distribution == "dirichlet":
            raise ValueError("Dirichlet shares cannot be a multiplier")
        return self


class Correlation(Section):
    """Parameters joined by a normal copula. Each keeps its own distribution."""

    of: Annotated[list[str], Field(min_length=2, max_length=200)]
    """Their keys in `uncertainty.parameters`."""
    correlation: Coefficient | list[list[Coefficient]]
    """That of every pair; or a matrix, in the order of `of`."""

    @model_validator(mode="after")
    def _is_a_matrix(self) -> Self:
        rows, places = self.correlation, range(len(self.of))
        if isinstance(rows, list) and not (
            [len(row) for row in rows] == [len(places)] * len(places)
            and all(rows[one][other] == (1 if one == other else rows[other][one]) for one in places for other in places)
        ):
            raise ValueError(f"give a symmetric matrix of {len(places)} rows and columns, with 1 on its diagonal")
        return self


class Uncertainty(Section):
    """Probabilistic analysis of the options in `frontier`, which it switches on."""

    draws: int = Field(1000, ge=2, le=100_000)
    """How many times the parameters and estimates are drawn."""
    seed: int = Field(1, ge=0)
    """The same seed gives the same draws."""
    estimates: bool = True
    """Whether the study's own death rates, curves and costs are drawn from their covariance."""
    parameters: dict[str, Parameter] = {}
    """A distribution for each address: a setting's dotted key, or cells, as in `unit_costs.amount[when=once]`."""
    thresholds: Annotated[list[NotNegative], OneOrMore, Field(min_length=1, max_length=1000), Rising] | None = None
    """Those of the acceptability curves and EVPI. By default about 20, from 0 to twice the frontier's threshold or,
    without one, its highest ICER."""
    correlations: dict[str, Correlation] = {}
    """Each group of correlated parameters, under a name of your own."""
    evppi: dict[str, Annotated[list[str], OneOrMore, Field(min_length=1)]] = {}
    """Groups of parameters whose value of information is wanted, by their keys. `estimates` is the study's own, and
    `estimates.survival.dialysis` is some of them."""
