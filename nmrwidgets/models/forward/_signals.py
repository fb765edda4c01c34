"""A component as a sum of decaying exponentials, with its derivatives by each quantity."""

import numpy as np

from nmrwidgets.models._quantities import Block, Quantities, indices
from nmrwidgets.models.components import Lines, shape_terms
from nmrwidgets.models.forward._transform import Exponentials, exponential_sums
from nmrwidgets.models.lineshapes import Fading
from nmrwidgets.spectra import Array, Floats

_MANY, _DENSE = 120, 45  # lines
_VERY_MANY = 3000
_RUNG, _RUNGS = 0.25, np.arange(-2, 4)  # of the log widths that stand for any; good to 1e-5


def shape_values(quantities: Quantities, block: Block, values: Floats) -> Floats | None:
    """The terms of the shape that this component is split into, if any."""
    if block.learned:
        return values[quantities.shape]
    return block.shape._values() if block.shape else None


def component_signal(
    quantities: Quantities,
    block: Block,
    values: Floats,
    *,
    mhz: float,
    carrier: float,
    derivatives: bool,
    lorentzian: bool = False,
    resolution: float = 0.0,
) -> tuple[Exponentials, list[int]]:
    """A component's signal at unit area, then its derivatives, and the quantity of each row.

    The first row is also the derivative by the area. `lorentzian` leaves out any envelope.
    `resolution` is the Hz that window and truncation add to every line.
    """
    area, fwhm = values[block.area], values[block.fwhm]
    lines = block.structure.lines_for(values[block.own], mhz, fwhm + resolution, derivatives)
    dense = block.structure.continuous and len(lines.hz) > _DENSE
    envelope = None if lorentzian else block.envelope
    poles = 2j * np.pi * ((values[block.ppm] - carrier) * mhz + lines.hz) - np.pi * lines.broadening
    if envelope is None:
        poles -= np.pi * fwhm
    # Each row holds d(weight) in `plain`, and weight * d(pole) in `timed`.
    owners = [*range(block.area, block.fwhm + (envelope is None)), *indices(quantities.tau)]
    structure = slice(2, 2 + len(lines.d_hz))
    plain, timed = np.zeros(
        (2, len(owners) if derivatives else structure.stop, len(poles)), complex
    )
    plain[0], plain[structure] = lines.weights, lines.d_weights
    timed[1], timed[structure] = 2j * np.pi * mhz, 2j * np.pi * lines.d_hz
    if derivatives and envelope is None:
        timed[block.fwhm - block.area] = -np.pi
    timed *= lines.weights
    if (shifts := block.structure.shifts.stop) > 1:
        for rows in (plain, timed):  # moving the first shift alone is moving all, and the rest back
            rows[1] -= rows[2 : 1 + shifts].sum(axis=0)
    taus = values[quantities.tau]
    for tau in taus:
        plain[structure] += tau * timed[structure]
    if lines.d_broadening is not None:
        widening = np.pi * lines.d_broadening * lines.weights
        timed[structure] -= widening
        timed[1] += widening[: shifts - 1].sum(axis=0)
    for tau in taus:
        plain[-1] = 2j * np.pi * lines.hz * lines.weights
        evolved = np.exp(2j * np.pi * tau * lines.hz)
        plain, timed = plain * evolved, timed * evolved
    for angle in values[block.turn]:
        if derivatives:
            plain[block.turn.start - block.area] = 1j * np.pi / 180 * plain[0]
        plain, timed = (rows * np.exp(1j * np.radians(angle)) for rows in (plain, timed))
    fading = envelope._at(values[block.width], derivatives) if envelope else None
    shape = shape_values(quantities, block, values)
    count = len(poles) * (1 if shape is None else len(shape) // 3)
    alike = count > _MANY and not (dense or block.structure.first_order or np.ptp(poles.real))
    if len(poles) > _VERY_MANY and not (alike or dense) and poles.real.max() < 0:
        (poles, plain, timed), dense = _on_few_widths(poles, plain, timed), True
    shape_owners = indices(quantities.shape) if block.learned else []
    if shape is not None and not alike:
        poles, plain, timed = _split(poles, plain, timed, shape, block.learned)
        owners += shape_owners
    if derivatives:
        plain[1:] *= area
        timed *= area
    else:
        plain, owners = plain[:1], owners[:1]
    if fading and derivatives:
        owners += [index for index in indices(block.width) if index not in block.differenced]
    decay = envelope._at(values[block.width], False) if envelope and alike else None
    if shape is not None and alike:
        fading = _shaped(fading, shape, derivatives and block.learned)
        decay = _shaped(decay, shape, False)
        owners += shape_owners * derivatives
    return Exponentials(
        poles,
        plain,
        timed if derivatives else None,
        fading,
        area,
        dense,
        lines.duration,
        alike,
        decay,
    ), owners


def _on_few_widths(poles: Array, plain: Array, timed: Array) -> tuple[Array, Array, Array]:
    """Each line shared among the nearest widths of a fixed ladder, by Lagrange's interpolation."""
    below, part = np.divmod(np.log(-poles.real) / _RUNG, 1)
    shares = np.vander(part, len(_RUNGS)) @ np.linalg.inv(np.vander(_RUNGS))
    poles = 1j * poles.imag[:, None] - np.exp(_RUNG * (below[:, None] + _RUNGS))
    plain, timed = ((rows[:, :, None] * shares).reshape(len(rows), -1) for rows in (plain, timed))
    return poles.ravel(), plain, timed


def _shaped(fading: Fading | None, shape: Floats, derivatives: bool) -> Fading:
    """A shape as one more decay in time, for lines that are too many to split."""
    terms = shape_terms(shape)
    poles = 2j * np.pi * terms.hz - np.pi * terms.broadening

    def rows(time: Floats) -> list[Array]:
        def sums(amplitudes: Array) -> Array:
            rates = poles * (time[1] - time[0])
            return exponential_sums(amplitudes * np.exp(poles * time[0]), rates, len(time))

        decays, (own,) = fading.rows(time) if fading else [1.0], sums(terms.weights[None])
        found = [own * decay for decay in decays]
        if derivatives:
            slopes = sums(terms.d_weights) + time * sums(_d_poles(terms) * terms.weights)
            found += list(slopes * decays[0])
        return found

    width = float(np.abs(poles).max()) / np.pi
    if fading:
        return fading._replace(rows=rows, fwhm=fading.fwhm + width)
    return Fading(rows, width, lambda: np.inf)


def _d_poles(terms: Lines) -> Array:
    """By the offset, width and weight of each term in turn."""
    d_poles = 2j * np.pi * terms.d_hz
    d_poles[1::3] = -np.pi * np.eye(len(terms.hz))
    return d_poles


def _split(
    poles: Array, plain: Array, timed: Array, shape: Floats, learned: bool
) -> tuple[Array, Array, Array]:
    """Split each line into the terms of a shape, with rows for those terms if they are fitted."""
    terms = shape_terms(shape)
    poles = np.add.outer(poles, 2j * np.pi * terms.hz - np.pi * terms.broadening).ravel()
    plains = [np.multiply.outer(plain, terms.weights)]
    timeds = [np.multiply.outer(timed, terms.weights)]
    if learned:
        plains.append(plain[0][:, None] * terms.d_weights[:, None, :])
        timeds.append(plain[0][:, None] * (_d_poles(terms) * terms.weights)[:, None, :])
    plain, timed = (np.concatenate(rows).reshape(-1, len(poles)) for rows in (plains, timeds))
    return poles, plain, timed
