"""Small simulated fits for the session's tests."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import nmrwidgets as nw


def small_fid(seed=0, points=512):
    lines = [
        nw.Multiplet("CH3", 1.48, "d", j=7.2, fwhm=1.5, area=3),
        nw.Multiplet("OH", 1.62, fwhm=2.5, area=1),
    ]
    return nw.simulate(
        lines,
        mhz=400,
        sw_hz=400,
        carrier_ppm=1.5,
        points=points,
        noise=0.01,
        seed=seed,
        domain="fid",
    )


def small_spectrum(seed=0, points=512):
    return small_fid(seed, points).nmr.apodize("exponential", lb=0.3).nmr.zero_fill().nmr.fft()


def model(doublet="CH3", singlet="OH", **options):
    components = [nw.Multiplet(doublet, 1.48, "d", j=7), nw.Multiplet(singlet, 1.62)]
    return nw.Model(components, region=(1.4, 1.7), **options)


@cache
def fitted(seed=0, doublet="CH3", **options):
    return nw.fit(small_spectrum(seed), model(doublet, **options))


def labels(session):
    return session.dataset["label"].values.tolist()


def assert_same_fit(found, expected):
    xr.testing.assert_identical(found.spectrum, expected.spectrum)
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)
    pd.testing.assert_frame_equal(found.parameters, expected.parameters, check_exact=True)
    np.testing.assert_array_equal(found.covariance, expected.covariance)
    np.testing.assert_allclose(found.fitted, expected.fitted, rtol=1e-9, atol=1e-12)
    assert found._record.start == expected._record.start
    for name in ("model", "converged", "reduced_chi2", "aic", "bic", "noise", "warnings"):
        assert getattr(found, name) == getattr(expected, name), name


def latest(session):
    """Position and state of the fit at which a workbench last stood."""
    contents = session._store.contents
    place = contents.workbench["latest"]
    return contents.positions[place["fit"]], place["state"]


def raw_data(session, index):
    store = session._store
    return None if (key := store.fit(index)["fid"]) is None else store.spectrum(key)
