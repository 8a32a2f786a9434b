"""The hidden-variable Hénon map of Pal and Bhattacharjee, with contact tracing and latency."""

from dataclasses import replace

from calib.arrays import Floats
from calib.jit import jit
from calib.models import henon_family as family
from calib.models.base import Named, System
from calib.models.henon_family import LIMIT, read_as_total, settled_z
from calib.models.parameters import Parameter

P, A, G, MU, BETA, EPSILON, CHI, ETA, ALPHA, Z0, NMAX, Z_REF = range(12)
PARAMETERS = (
    replace(family.SHARE, default=0.5),
    replace(family.PACE, default=0.5),
    Parameter("g", "quarantine of the symptomatic, relative to a", 0.5, (0, 10),
              free=True, log=True, search=(1e-3, 1), typical=(0.05, 1)),
    Parameter("mu", "contact tracing of the asymptomatic, relative to a", 0.0, (0, 10), symbol="μ",
              search=(0, 1)),
    Parameter("beta", "conversion of asymptomatic to symptomatic on contact", 1.0, (0, 10), symbol="β",
              typical=(0.2, 2)),
    Parameter("epsilon", "latency: infections by the previous day's symptomatic", 0.0, symbol="ε"),
    Parameter("chi", "latency: conversions by the previous day's symptomatic", 0.0, symbol="χ"),
    Parameter("eta", "infectiousness of the symptomatic, relative to the rest", 1.0, (0, 10), symbol="η",
              typical=(0.3, 3)),
    Parameter("alpha", "people in quarantine for each symptomatic case", 1.0, (0, 10), symbol="α"),
    *family.START_AND_SCALE,
)  # fmt: skip


@jit
def _next(p: Floats, y: float, z: float, old_z: float) -> tuple[float, float]:
    infections = (y + p[ETA] * z + p[EPSILON] * old_z) * (1 - y - (1 + p[ALPHA]) * z)
    conversions = y * (p[BETA] * z + p[CHI] * old_z)
    return (
        y + p[A] * (p[P] * infections - conversions - p[MU] * y),
        z + p[A] * ((1 - p[P]) * infections + conversions - p[G] * z),
    )


def kernel(theta: Floats, dt: float, history: Floats, out: Floats) -> float:
    old_z = z = theta[Z0, 0]
    y = min(z * theta[P, 0] / (1 - theta[P, 0]), 1.0)
    for n in range(out.shape[1]):
        out[0, n], out[1, n] = y, z
        y, new_z = _next(theta[:, n], y, z, old_z)
        old_z, z = z, new_z
        if not (abs(y) < LIMIT and abs(z) < LIMIT):
            y = z = -LIMIT
    p = theta[:, -1]
    coupling, eta = p[BETA] + p[CHI], p[ETA] + p[EPSILON]
    z_star = p[Z_REF] or settled_z(p[P], p[MU], p[G], coupling, 1.0, eta, 1.0, 1 + p[ALPHA])
    return read_as_total(out, z_star, p[NMAX])


@jit
def advance(p: Floats, x: Floats, out: Floats) -> float:
    out[0], out[1] = _next(p, x[0], x[1], x[2])
    out[2] = x[1]
    return 0.0


def derive(values: Named, states: Named) -> Named:
    eta = values["eta"] + values["epsilon"]
    derived = family.derive_shared(values, states, values["g"], values["beta"] + values["chi"], eta)
    derived["R"] = derived["R0"] * (1 - states["y"] - (1 + values["alpha"]) * states["z"])
    derived["growth_rate"] = family.growth_at_origin(values, values["g"], 1.0, eta)
    return derived


HENON_TRACING = family.henon_model(
    name="henon-tracing",
    title="Hénon map with contact tracing and latency",
    paper="Pal and Bhattacharjee, The hidden variable in the dynamics of transmission of COVID-19",
    parameters=PARAMETERS,
    kernel=kernel,
    derive=derive,
    system=System(
        ("y", "z", "z_previous"), advance, lambda values: (family.first_y(values), values["z0"], values["z0"])
    ),
)
