"""The Hénon map of Pal and Bhattacharjee: asymptomatic y and symptomatic z, with a day's delay."""

from calib.arrays import Floats
from calib.jit import jit
from calib.models import henon_family as family
from calib.models.base import Named, System
from calib.models.henon_family import LIMIT, read_as_total, settled_z
from calib.models.parameters import Parameter

P, A, MU, GAMMA, BETA, EPSILON, ETA, ETA1, ETA2, Z0, NMAX, Z_REF = range(12)
PARAMETERS = (
    family.SHARE,
    family.PACE,
    Parameter("mu", "removal of the asymptomatic, relative to a", 0.6, (0, 10), symbol="μ",
              free=True, log=True, search=(1e-3, 1), typical=(0.05, 1)),
    Parameter("gamma", "removal of the symptomatic, relative to a", 0.5, (0, 10), symbol="γ",
              free=True, log=True, search=(1e-3, 1), typical=(0.02, 1)),
    Parameter("beta", "conversion of asymptomatic to symptomatic on contact", 0.0, (0, 10), symbol="β",
              search=(0, 2)),
    Parameter("epsilon", "weight of the previous day's contacts", 0.0, symbol="ε"),
    Parameter("eta", "infectiousness of the symptomatic, relative to the rest", 1.0, (0, 10), symbol="η",
              typical=(0.3, 3)),
    Parameter("eta1", "people out of circulation for each asymptomatic case", 1.0, (1, 10), symbol="η₁"),
    Parameter("eta2", "people out of circulation for each symptomatic case", 2.0, (1, 10), symbol="η₂"),
    *family.START_AND_SCALE,
)  # fmt: skip


@jit
def _next(p: Floats, y: float, z: float, old_y: float, old_z: float) -> tuple[float, float]:
    infections = (y + p[ETA] * z) * (1 - p[ETA1] * y - p[ETA2] * z)
    infections += p[EPSILON] * (old_y + p[ETA] * old_z) * (1 - p[ETA1] * old_y - p[ETA2] * old_z)
    conversions = p[BETA] * (y * z + p[EPSILON] * old_y * old_z)
    return (
        y + p[A] * (p[P] * infections - conversions - p[MU] * y),
        z + p[A] * ((1 - p[P]) * infections + conversions - p[GAMMA] * z),
    )


def kernel(theta: Floats, dt: float, history: Floats, out: Floats) -> float:
    old_z = z = theta[Z0, 0]
    old_y = y = min(z * theta[P, 0] / (1 - theta[P, 0]), 1.0)
    for n in range(out.shape[1]):
        out[0, n], out[1, n] = y, z
        new_y, new_z = _next(theta[:, n], y, z, old_y, old_z)
        old_y, old_z, y, z = y, z, new_y, new_z
        if not (abs(y) < LIMIT and abs(z) < LIMIT):
            y = z = -LIMIT
    p = theta[:, -1]
    gain = 1 + p[EPSILON]
    z_star = p[Z_REF] or settled_z(p[P], p[MU], p[GAMMA], gain * p[BETA], gain, p[ETA], p[ETA1], p[ETA2])
    return read_as_total(out, z_star, p[NMAX])


@jit
def advance(p: Floats, x: Floats, out: Floats) -> float:
    out[0], out[1] = _next(p, x[0], x[1], x[2], x[3])
    out[2], out[3] = x[0], x[1]
    return 0.0


def derive(values: Named, states: Named) -> Named:
    gain = 1 + values["epsilon"]
    derived = family.derive_shared(values, states, values["gamma"], gain * values["beta"], values["eta"])
    derived["R0"] = gain * derived["R0"]
    derived["R"] = derived["R0"] * (1 - values["eta1"] * states["y"] - values["eta2"] * states["z"])
    derived["growth_rate"] = family.growth_at_origin(values, values["gamma"], gain, values["eta"])
    return derived


HENON = family.henon_model(
    name="henon",
    title="Hénon map with asymptomatic carriers",
    paper="Pal and Bhattacharjee, A Henon map for the transmission dynamics of COVID-19",
    parameters=PARAMETERS,
    kernel=kernel,
    derive=derive,
    system=System(
        ("y", "z", "y_previous", "z_previous"),
        advance,
        lambda values: (family.first_y(values), values["z0"]) * 2,
    ),
)
