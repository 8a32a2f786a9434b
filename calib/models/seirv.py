"""The SEIRV differential equations that the SEIR map stands in for, by fourth-order Runge-Kutta."""

import math
from collections.abc import Mapping

from calib.arrays import Floats
from calib.jit import jit
from calib.models import seir_family as family
from calib.models.base import Model, System
from calib.models.parameters import Hint, Outline, Parameter
from calib.models.seir_family import BETA, C0, GAMMA, I0, MU, PHI, SIGMA, V0, VACCINATION, exposed_ratio

E0, ONSET = range(len(family.PARAMETERS), len(family.PARAMETERS) + 2)
LONGEST_STEP = 0.5  # days
EXTINCT = 1e-200  # below this, arithmetic on subnormal numbers would be slow
PARAMETERS = (
    *family.PARAMETERS,
    Parameter("E0", "exposed share on day 0", 0.0, symbol="E₀", steppable=False, search=(0, 0.1)),
    Parameter.switch(
        "onset", "the exposed on day 0 are E0, or E0 + Λ·I0 as in free growth", "seeded", "growing"
    ),
)


@jit
def _slopes(p: Floats, s: float, e: float, i: float) -> tuple[float, float, float]:
    infections = p[BETA] * s * i
    vaccinations = p[PHI] * (s if p[VACCINATION] == 1 else 1.0) if s > 0 else 0.0
    return -infections - vaccinations, infections - p[SIGMA] * e, p[SIGMA] * e - p[GAMMA] * i


def kernel(theta: Floats, dt: float, history: Floats, out: Floats) -> float:
    p = theta[:, 0]
    i = p[I0]
    total = max(p[C0], i)
    e = min(p[E0] + p[ONSET] * exposed_ratio(p[BETA], p[SIGMA], p[GAMMA]) * i, 1 - total)
    s, dead = max(1 - e - total - p[V0], 0.0), p[MU] * total
    vaccinated = 1 - s - e - total if s == 0 else p[V0]
    substeps = math.ceil(dt / LONGEST_STEP)
    h = dt / substeps
    for n in range(out.shape[1]):
        out[0, n], out[1, n], out[2, n], out[3, n] = s, e, i, total - i
        out[4, n], out[5, n], out[6, n] = vaccinated, total, dead
        p = theta[:, n]
        for _ in range(substeps):
            s1, e1, i1 = _slopes(p, s, e, i)
            s2, e2, i2 = _slopes(p, s + h / 2 * s1, e + h / 2 * e1, i + h / 2 * i1)
            s3, e3, i3 = _slopes(p, s + h / 2 * s2, e + h / 2 * e2, i + h / 2 * i2)
            s4, e4, i4 = _slopes(p, s + h * s3, e + h * e3, i + h * i3)
            new = h * p[SIGMA] * (e + h / 6 * (e1 + e2 + e3))
            s = max(s + h / 6 * (s1 + 2 * (s2 + s3) + s4), 0.0)
            e += h / 6 * (e1 + 2 * (e2 + e3) + e4)
            i += h / 6 * (i1 + 2 * (i2 + i3) + i4)
            total += new
            dead += p[MU] * new
        if p[PHI] > 0:
            vaccinated = 1 - s - e - total
        if not e + i > EXTINCT:
            e = i = 0.0
    return 0.0


@jit
def advance(p: Floats, x: Floats, out: Floats) -> float:
    out[0], out[1], out[2] = _slopes(p, x[0], x[1], x[2])
    return 0.0


def hints(outline: Outline, values: Mapping[str, float]) -> dict[str, Hint]:
    # Case counts cannot tell E0 from I0, so a fit ties them.
    return family.hints(outline, values) | {"onset": Hint(1.0)}


def _start(values: Mapping[str, float]) -> tuple[float, ...]:
    taken = max(values["I0"], values["C0"]) + values["E0"] + values["V0"]
    return 1 - taken, values["E0"], values["I0"]


SEIRV = Model(
    name="seirv",
    title="SEIRV equations with stepped transmission",
    paper=family.PAPER,
    parameters=PARAMETERS,
    states=("S", "E", "I", "R", "V", "C", "D"),
    kernel=kernel,
    total="C",
    active="I",
    removal="gamma",
    fractions=True,
    stepped="beta",
    auto_steps=True,
    continuous=True,
    quantities=family.QUANTITIES,
    derive=family.derive,
    hints=hints,
    system=System(("S", "E", "I"), advance, _start, continuous=lambda _: True),
)
