"""Curves written from their textbook forms: x, the function, its true values, and options."""

import numpy as np

import nmrwidgets as nw

GUEST = np.array([0, 0.2, 0.4, 0.6, 0.8, 1, 1.4, 2, 3, 5, 8, 12])
TIMES, KELVIN, R = np.linspace(0, 2.5, 24) ** 2, np.linspace(260, 330, 9), 8.314462618


def bound(guest, host, kd):
    total = host + guest + kd
    return (total - np.sqrt(total**2 - 4 * host * guest)) / (2 * host)


CASES = {
    "binding": (
        GUEST,
        lambda x, kd, a, b: a + (b - a) * bound(x, 1, kd),
        {"kd": 0.5, "free": 7, "bound": 7.4},
        {"host": 1},
    ),
    "diffusion": (
        np.linspace(0.1, 1, 12) ** 2 * 5e9,
        lambda x, d, a: a * np.exp(-d * x),
        {"diffusion": 6e-10, "amplitude": 1},
        {},
    ),
    "biexponential": (
        TIMES,
        lambda x, k, m, a, b, c: a * np.exp(-k * x) + b * np.exp(-m * x) + c,
        {"rate_1": 7, "rate_2": 0.6, "amplitude_1": 0.5, "amplitude_2": 0.7, "offset": 0.1},
        {},
    ),
    "stretched": (
        TIMES,
        lambda x, k, p, a, c: a * np.exp(-((k * x) ** p)) + c,
        {"rate": 1.4, "beta": 0.7, "amplitude": 1, "offset": 0.1},
        {},
    ),
    "eyring": (
        KELVIN,
        lambda x, h, s: 2.083661912e10 * x * np.exp(s / R - 1e3 * h / (R * x)),
        {"enthalpy": 60, "entropy": -15},
        {},
    ),
    "arrhenius": (
        KELVIN,
        lambda x, e, a: a * np.exp(-1e3 * e / (R * x)),
        {"activation_energy": 55, "prefactor": 1e12},
        {},
    ),
}


def coverage(curve, trials):
    """The share of 95% intervals of the first value that hold it."""
    x, function, truth, options = CASES[curve]
    clean, name, rng = function(x, *truth.values()), next(iter(truth)), np.random.default_rng(7)
    stderr, held = 0.03 * clean if curve in ("eyring", "arrhenius") else 0.005, 0
    for _ in range(trials):
        row = nw.fit_curve(
            rng.normal(clean, stderr), curve, x, stderr=stderr, **options
        ).table.iloc[0]
        held += abs(row[name] - truth[name]) < 1.96 * row[f"{name}_stderr"]
    return held / trials
