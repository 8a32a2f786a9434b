"""The logistic map with a day's delay, from Appendix A of Pal and Bhattacharjee. It is not fitted."""

from calib.arrays import Floats
from calib.jit import jit
from calib.models.base import Model, System
from calib.models.parameters import Parameter

RHO, EPSILON, U0 = range(3)
LIMIT = 1e6  # a run that escapes is held here, so that it stays finite
PARAMETERS = (
    Parameter("rho", "growth factor", 2.5, (0, 4), symbol="ρ"),
    Parameter("epsilon", "weight of the previous day", 0.1, symbol="ε"),
    Parameter("u0", "value on day 0 and the day before", 0.1, symbol="u₀", steppable=False),
)


@jit
def _next(p: Floats, u: float, old_u: float) -> float:
    return p[RHO] * (u * (1 - u) + p[EPSILON] * old_u * (1 - old_u))


def kernel(theta: Floats, dt: float, history: Floats, out: Floats) -> float:
    old_u = u = theta[U0, 0]
    for n in range(out.shape[1]):
        out[0, n] = u
        old_u, u = u, max(_next(theta[:, n], u, old_u), -LIMIT)
    return 0.0


@jit
def advance(p: Floats, x: Floats, out: Floats) -> float:
    out[0], out[1] = _next(p, x[0], x[1]), x[0]
    return 0.0


DELAY_MAP = Model(
    name="delay-map",
    title="Logistic map with delay",
    paper="Pal and Bhattacharjee, A Henon map for the transmission dynamics of COVID-19, Appendix A",
    parameters=PARAMETERS,
    states=("u",),
    kernel=kernel,
    system=System(("u", "u_previous"), advance, lambda values: (values["u0"],) * 2),
)
