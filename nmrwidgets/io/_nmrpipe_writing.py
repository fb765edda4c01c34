"""NMRPipe's format, by way of nmrglue. Its numbers have single precision."""

import math
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.io._description import MARK
from nmrwidgets.processing import sampling_of
from nmrwidgets.spectra import InputError, Step, dwell_time, history

_EXPONENTIAL, _GAUSSIAN = 2, 3  # values of APODCODE


def pipe_bytes(data: xr.DataArray) -> bytes:
    from nmrglue import fileiobase, pipe

    is_fid, size, mhz = data.dims[-1] == "time", data.shape[-1], float(data.attrs["mhz"])
    if not 1e-30 < (abs(data.values).max() or 1) < 1e30:
        raise InputError(
            "These values are beyond NMRPipe's single precision. Scale them, or write .nc."
        )
    axis, is_complex = data[data.dims[-1]].values, np.iscomplexobj(data.values)
    sweep = 1 / dwell_time(data) if is_fid else (axis[-1] - axis[0]) * mhz * size / (size - 1)
    centre = data.attrs.get("carrier_ppm", 0) if is_fid else axis[size - 1 - size // 2]
    axes = fileiobase.create_blank_udic(data.ndim)
    axes[data.ndim - 1].update(
        size=size,
        sw=sweep,
        obs=mhz,
        car=centre * mhz,
        complex=is_complex,
        time=is_fid,
        freq=not is_fid,
        label=str(data.attrs.get("nucleus", "1H")).encode("ascii", "replace").decode()[:8],
    )
    if data.ndim > 1:
        axes[0].update(
            size=len(data), complex=False, label="run", encoding="magnitude", sw=1, obs=1, car=0
        )
    header = pipe.create_dic(axes)
    title = " ".join(str(data.attrs.get("title", "")).split())
    header.update(FDSRCNAME=MARK, FDTITLE=title.encode()[:59].decode(errors="ignore"))
    if not is_fid:
        header.update(FDF2ORIG=axis[0] * mhz, **_processing(data))
    elif any(step["step"] == "apodize" for step in history(data)):
        header.update(FDF2APODCODE=_EXPONENTIAL)  # which only tells a reader that there is a window
    values = data.values if is_fid else data.values[..., ::-1]
    parts = [values.real, values.imag] if is_complex else [values]
    return pipe.dic2fdata(header).tobytes() + np.concatenate(parts, axis=-1).astype("=f4").tobytes()


def _processing(spectrum: xr.DataArray) -> dict[str, Any]:
    """The window and the sizes, as far as the header can hold them."""
    sampling = sampling_of(spectrum)
    if sampling is None or sampling.corrections or sampling.delay or len(sampling.windows) > 1:
        return {}
    spacing = float(np.diff(spectrum["ppm"].values[:2])[0]) * spectrum.attrs["mhz"]
    window: Step = sampling.windows[0] if sampling.windows else {"kind": "exponential", "lb": 0}
    if window["kind"] not in ("exponential", "gaussian", "lorentz-to-gauss"):
        return {}
    if not math.isclose(spacing * sampling.dwell * sampling.size, 1, rel_tol=1e-4):
        return {}
    return {
        "FDF2APODCODE": _EXPONENTIAL if window["kind"] == "exponential" else _GAUSSIAN,
        "FDF2APODQ1": window.get("lb", 0),
        "FDF2APODQ2": window.get("gb", 0) / (0.6 * math.sqrt(4 * math.log(2))),
        "FDF2TDSIZE": sampling.points,
        "FDF2FTSIZE": sampling.size,
        "FDF2APOD": round(sampling.points * spectrum.shape[-1] / sampling.size),
    }
