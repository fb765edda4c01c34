"""The gridded route for many lines, against the sum of the same lines one by one."""

import numpy as np
import pytest

import nmrwidgets as nw
from nmrwidgets.models.forward import Curves, _signals

COUPLINGS = {(a, b): 4.0 + a + b / 2 for a in range(5) for b in range(a + 1, 5)}
SYSTEM = nw.SpinSystem("S", (2.0, 2.03, 2.07, 2.4, 2.45), COUPLINGS, fwhm=0.8, area=2.0)
SHAPE = {"shape_offset_2": 0.6, "shape_width_2": 0.5, "shape_weight_2": 0.3}
ROUTES = {
    "plain": lambda fid: fid.nmr.fft(),
    "filled and windowed": lambda fid: fid.nmr.apodize("sine").nmr.zero_fill(4).nmr.fft(),
    "bare": lambda fid: nw.make_spectrum(np.ones(900), np.linspace(1.3, 1.7, 900) ** 2, mhz=400),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("lineshape", ["lorentz", "voigt", "learned"])
@pytest.mark.parametrize("sw_hz", [500, 6000])
def test_curves_and_derivatives_are_those_of_the_single_lines(route, lineshape, sw_hz, monkeypatch):
    acquisition = {"mhz": 400, "sw_hz": sw_hz, "carrier_ppm": 2.3, "dead_time": 2e-4}
    spectrum = ROUTES[route](nw.simulate(SYSTEM, points=sw_hz, domain="fid", **acquisition))
    terms = {"phase": 20} | (SHAPE if lineshape == "learned" else {})
    model = nw.Model([SYSTEM], [(1.9, 2.15), (2.3, 2.55)], lineshape=lineshape, terms=terms)
    found = []
    for many in (10, np.inf):
        monkeypatch.setattr(_signals, "_MANY", many)
        found.append(Curves(spectrum, model).derivatives(model._quantities.given()))
    (total, rows), (exact, exact_rows) = found
    assert not np.array_equal(total, exact)
    assert np.abs(total - exact).max() < 1e-4 * np.abs(exact).max()
    sizes = np.abs(exact_rows).max(axis=1) + 1e-3 * np.abs(exact).max()
    assert (np.abs(rows - exact_rows).max(axis=1) / sizes).max() < 2e-3


def test_lines_of_all_widths_give_the_sum_of_their_lorentzians():
    hz, extra = np.random.default_rng(0).uniform([-20, 0], [20, 30], (4000, 2)).T
    crowd = nw.Custom(
        "c", lambda mhz, ppm: (ppm + hz / 400, np.ones(4000), extra), ppm=2, fwhm=1, area=1
    )
    spectrum = nw.make_spectrum(np.ones(500), np.linspace(1.8, 2.2, 500), mhz=400)
    model = nw.Model([crowd], lineshape="lorentz", phase=None)
    halves, apart = (1 + extra) / 2, (spectrum["ppm"].values[:, None] - 2) * 400 - hz
    exact = (halves / np.pi / (halves**2 + apart**2)).mean(axis=1)
    found = Curves(spectrum, model).total(model._quantities.given()).real
    assert found == pytest.approx(exact, abs=1e-4 * exact.max())
