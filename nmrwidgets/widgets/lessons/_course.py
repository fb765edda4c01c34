"""The demonstrations by name, and the exercise of each lesson."""

import random
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from nmrwidgets.models import Baseline, Model
from nmrwidgets.models.components import Multiplet, SpinSystem
from nmrwidgets.spectra import choice, whole
from nmrwidgets.widgets.lessons._choice import Choice
from nmrwidgets.widgets.lessons._coupling import Coupling
from nmrwidgets.widgets.lessons._decay import DecayDemo
from nmrwidgets.widgets.lessons._demo import Demo
from nmrwidgets.widgets.lessons._exercise import Exercise
from nmrwidgets.widgets.lessons._integration import Integration
from nmrwidgets.widgets.lessons._least_squares import LeastSquares
from nmrwidgets.widgets.lessons._overlap import Overlap
from nmrwidgets.widgets.lessons._puzzle import generator
from nmrwidgets.widgets.lessons._repeats import Repeats
from nmrwidgets.widgets.lessons._signals import MHZ, signal
from nmrwidgets.widgets.lessons._windows import Windows

DEMOS: dict[str, Callable[[], Demo]] = {
    "decay": DecayDemo,
    "least-squares": LeastSquares,
    "integration": Integration,
    "windows": Windows,
    "overlap": Overlap,
    "coupling": Coupling,
    "repeats": Repeats,
    "model-choice": Choice,
}


def demo(name: str) -> w.Widget:
    """One of the course's demonstrations: charts that follow a few sliders.

    Parameters
    ----------
    name
        "decay", "least-squares", "integration", "windows", "overlap", "coupling", "repeats" or
        "model-choice".
    """
    return DEMOS[choice(name, "demonstration", DEMOS)]().widget


def exercise(lesson: int, seed: str | int = 0) -> Exercise:
    """The exercise of a lesson from 1 to 6, with a spectrum of its own for each name or number."""
    return Exercise(seed=seed, **setting(whole(lesson, "lesson", 1, len(_LESSONS)), seed))


def setting(lesson: int, seed: str | int) -> dict[str, Any]:
    """The arguments of its `Exercise`.

    Students and lecturers rely on a seed keeping its spectrum. So the draws stay in their order,
    and use `uniform` alone, which rests on the one sequence that Python promises to keep.
    """
    rng = random.Random(f"{lesson} {generator(seed).random()!r}")
    return _LESSONS[lesson - 1](rng, rng.uniform(1.5, 4) * MHZ)


def _sign(rng: random.Random) -> int:
    return 1 if rng.uniform(0, 1) < 0.5 else -1


def _widths(rng: random.Random, hz: float) -> dict[str, Any]:
    widths = sorted((1.0, 2.0, 4.0), key=lambda _: rng.uniform(0, 1))
    return {
        "signals": [
            signal(
                name,
                hz + 45 * k + rng.uniform(-8, 8),
                fwhm=width * rng.uniform(0.85, 1.2),
                area=width**0.6 * rng.uniform(0.9, 1.2),
            )
            for k, (name, width) in enumerate(zip("ABC", widths, strict=True))
        ],
        "phase": _sign(rng) * rng.uniform(20, 40),
        "start": {"phase": None},
        "task": "Fit the three singlets. Which has the most spins, and which the longest T₂*?",
    }


def _residual(rng: random.Random, hz: float) -> dict[str, Any]:
    j, side = rng.uniform(6, 9), _sign(rng)
    weak = hz + side * (j / 2 + rng.uniform(3, 4))
    return {
        "signals": [
            signal("A", hz, "d", j, fwhm=rng.uniform(1.7, 2.1), area=rng.uniform(2.5, 3.5)),
            signal("B", hz - side * rng.uniform(28, 36), fwhm=1.8, area=rng.uniform(0.8, 1.2)),
            signal("C", weak, fwhm=rng.uniform(1.7, 2.1), area=rng.uniform(0.1, 0.15)),
        ],
        "snr": 250,
        "task": "Fit what you see. Then let the residual tell you what you have missed.",
    }


def _broad(rng: random.Random, hz: float) -> dict[str, Any]:
    side = _sign(rng)
    signals = [
        signal("A", hz + side * rng.uniform(35, 50), "d", rng.uniform(6, 8), fwhm=1.6, area=1),
        signal(
            "B", hz - side * rng.uniform(15, 35), fwhm=rng.uniform(24, 30), area=rng.uniform(1, 2)
        ),
    ]
    return {
        "signals": Model(signals, ((hz - 130) / MHZ, (hz + 130) / MHZ)),
        "snr": 120,
        "phase": _sign(rng) * rng.uniform(8, 15),
        "baseline": 0.15,
        "start": {"baseline": Baseline(3, knots=20)},
        "task": "The baseline has been left very flexible. Find the area of every signal.",
    }


def _truncated(rng: random.Random, hz: float) -> dict[str, Any]:
    side = _sign(rng)
    signals = [
        signal(
            "A",
            hz + side * rng.uniform(18, 24),
            fwhm=rng.uniform(0.3, 0.5),
            area=rng.uniform(1.5, 2),
        ),
        signal("B", hz - side * rng.uniform(18, 24), "d", rng.uniform(6, 9), fwhm=0.5, area=2),
    ]
    return {
        "signals": Model(signals, ((hz - 60) / MHZ, (hz + 60) / MHZ)),
        "snr": 200,
        "seconds": rng.uniform(0.35, 0.45),
        "lb": 0.1,
        "dead_time": 0.001,
        "start": {"apodization": False},
        "task": "This FID was cut short. Which peaks are signals, and how wide are they really?",
    }


def _multiplets(rng: random.Random, hz: float) -> dict[str, Any]:
    side, j, apart = _sign(rng), rng.uniform(6.5, 7.5), rng.uniform(20, 28)
    shifts = [(hz - side * 45 + half * apart) / MHZ for half in (-0.5, 0.5)]
    pattern, at = "t" if _sign(rng) > 0 else "q", hz + side * 30
    beside = at + _sign(rng) * (j * (1 if pattern == "t" else 1.5) - rng.uniform(2.2, 3))
    return {
        "signals": [
            SpinSystem("A", shifts, {(0, 1): rng.uniform(12, 16)}, fwhm=1.3, area=6),
            signal("B", at, pattern, j, fwhm=1.3, area=2),
            signal("C", beside, fwhm=1.3, area=rng.uniform(0.3, 0.4)),
        ],
        "snr": 250,
        "task": "Three components explain all of these lines. Find their patterns.",
    }


def _lump(rng: random.Random, hz: float) -> dict[str, Any]:
    lines: list[Multiplet] = []
    for name in "ABCD"[: int(rng.uniform(2, 5))]:
        hz += rng.uniform(2.4, 2.9)
        lines.append(signal(name, hz, fwhm=rng.uniform(2.8, 3.2), area=rng.uniform(0.7, 1.3)))
    return {
        "signals": lines,
        "snr": 400,
        "task": "How many singlets are in this lump? Add lines for as long as BIC falls.",
    }


_LESSONS = (_widths, _residual, _broad, _truncated, _multiplets, _lump)
