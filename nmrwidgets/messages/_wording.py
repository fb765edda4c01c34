"""The words of every warning, by its kind. `WarningText` fills them in."""

from nmrwidgets.messages import _amounts, _fits, _profiles, _reading, _series, _signals

# What has another name in the workbench than in Python.
_CONTROLS = {
    "mixed_signs": ("mixed_signs=True", "Mixed signs, under Options,"),
    "advice": ("result.advice()", "Advice"),
    "plot": ("plot()", "the residuals"),
    "param": ("Param", "bound or fixed value"),
    "referencing": (".nmr.reference()", "Reference, under Process"),
    "mirrored": ("transform nw.read_fid(path).conj() instead", "open a processed spectrum"),
    "stacking": (", and join spectra only with nw.stack", ""),
    "the_fid": ("the FID (nw.read_fid)", "the FID (choose a window under Process)"),
}
IN_PYTHON = {name: words for name, (words, _) in _CONTROLS.items()}
IN_WORKBENCH = {name: words for name, (_, words) in _CONTROLS.items()}
REMEDIES = {
    "phase": "fitting the phase",
    "baseline": "a baseline",
    "apodization": "switching apodization on",
    "auto": "the 'auto' lineshape (which tries roofing and J evolution too)",
    "advice": "{advice}",
}
SENTENCES = {
    **_reading.SENTENCES,
    **_fits.SENTENCES,
    **_signals.SENTENCES,
    **_series.SENTENCES,
    **_amounts.SENTENCES,
    **_profiles.SENTENCES,
}
