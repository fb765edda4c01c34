"""The peers' side of `lineshapes`, from the same starts. It runs in their own environment."""

import json
import sys
import time

import lmfit
import numpy as np
from mrsimulator import Simulator, Site, SpinSystem
from mrsimulator import signal_processor as sp
from mrsimulator.method import SpectralDimension
from mrsimulator.method.lib import BlochDecayCTSpectrum
from nmrsim.dnmr import _dnmr_two_singlets_func

MHZ = 105.8  # of 23Na


def exchange(ppm: np.ndarray, y: np.ndarray) -> float:
    def curve(
        x: np.ndarray, a: float, b: float, rate: float, width: float, size: float, level: float
    ) -> np.ndarray:
        shape = _dnmr_two_singlets_func(a, b, rate, width, width, 0.5)(x)
        return level + size * shape / shape.max()

    starts = {"a": 3.09 * 400, "b": 2.91 * 400, "rate": 60, "width": 2, "size": y.max(), "level": 0}
    return lmfit.Model(curve).fit(y, x=400 * ppm, **starts).params["rate"].value


def quadrupolar(ppm: np.ndarray, y: np.ndarray) -> float:
    axis = SpectralDimension(count=len(y), spectral_width=25000, reference_offset=20 * MHZ)
    method = BlochDecayCTSpectrum(
        channels=["23Na"],
        magnetic_flux_density=MHZ / 11.2688,
        rotor_frequency=1e12,
        spectral_dimensions=[axis],
    )
    site = Site(isotope="23Na", quadrupolar={"Cq": 2.8e6, "eta": 0.6})
    simulator = Simulator(spin_systems=[SpinSystem(sites=[site])], methods=[method])
    simulator.config.number_of_sidebands = 1
    window = sp.apodization.Exponential(FWHM="150 Hz")
    processor = sp.SignalProcessor(operations=[sp.IFFT(), window, sp.FFT()])
    prepared = simulator.optimize()

    def residual(p: lmfit.Parameters) -> np.ndarray:
        own = simulator.spin_systems[0].sites[0]
        own.isotropic_chemical_shift = p["ppm"].value
        own.quadrupolar.Cq, own.quadrupolar.eta = 1e6 * p["cq"].value, p["eta"].value
        processor.operations[1].FWHM = p["width"].value
        simulator.run(opt=prepared)
        shape = processor.apply_operations(simulator.methods[0].simulation).y[0].components[0].real
        return p["level"] + p["size"] * shape / shape.max() - y

    eta = {"value": 0.6, "min": 0, "max": 1}
    starts = lmfit.create_params(ppm=37, cq=2.8, eta=eta, width=150, size=y.max(), level=0)
    return lmfit.minimize(residual, starts).params["cq"].value


if __name__ == "__main__":
    fit, data, times = globals()[sys.argv[1]], np.load(sys.argv[2]), []
    for _ in range(5):
        start = time.process_time()
        value = fit(*data)
        times.append(time.process_time() - start)
    print(json.dumps([np.median(times), value]))
