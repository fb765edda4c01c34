"""A component as a sum of decaying exponentials, with its derivatives by each quantity."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nmrwidgets.models._quantities import Block, Quantities
from nmrwidgets.models.components import transitions
from nmrwidgets.models.forward._condensing import condensed
from nmrwidgets.models.forward._transform import Signal
from nmrwidgets.models.lineshapes import ENVELOPES
from nmrwidgets.spectra import Array, Floats

_MANY = 500  # lines


@dataclass(frozen=True)
class Lines:
    """Lines in Hz from a centre, with weights that sum to one.

    The derivatives have a row for each of the quantities that the lines depend on.
    """

    hz: Floats
    weights: Array
    d_hz: Floats
    d_weights: Array
    broadening: Floats | float = 0.0  # Hz of Lorentzian width that each line adds


def component_lines(block: Block, values: Floats, mhz: float, derivatives: bool = False) -> Lines:
    """Lines in Hz from the component's first shift.

    A spin system has derivatives only on request: by its other shifts, then its couplings.
    """
    if block.spins is None:
        return multiplet_lines(block, values)
    shifts = (values[block.places] - values[block.ppm]) * mhz
    couplings = dict(zip(block.spins.pairs, values[block.j].tolist(), strict=True))
    found = transitions(shifts, couplings, block.spins.counts, derivatives=derivatives)
    per_unit = np.where(np.arange(1, len(found.d_hz)) < len(shifts), mhz, 1.0)[:, None]
    return Lines(found.hz, found.weights, found.d_hz[1:] * per_unit, found.d_weights[1:] * per_unit)


def visible_lines(block: Block, values: Floats, mhz: float) -> tuple[Floats, Floats]:
    """Places in Hz from 0 ppm and weights of the lines that one would count in the spectrum."""
    lines = component_lines(block, values, mhz)
    hz, weights = values[block.ppm] * mhz + lines.hz, lines.weights
    if block.spins is None:
        return hz, weights
    _, peak = np.unique(np.rint(lines.hz / max(values[block.fwhm], 0.05)), return_inverse=True)
    sums = np.bincount(peak, weights)
    kept = sums > 0.02 * sums.max()
    return (np.bincount(peak, weights * hz) / sums)[kept], sums[kept]


def multiplet_lines(block: Block, values: Floats) -> Lines:
    """Derivatives are by the couplings, then a soft multiplet's shifts and intensities."""
    pattern, j = block.pattern, values[block.j]
    shifts, intensities = values[block.shifts], values[block.intensities]
    if pattern.offsets is not None:
        return _irregular_lines(block, values)
    hz, weights = j @ pattern.steps, pattern.weights
    d_hz = np.zeros((len(j) + len(shifts) + len(intensities), len(hz)))
    d_weights = np.zeros(d_hz.shape)
    d_hz[: len(j)] = pattern.steps
    if len(shifts):
        loose = pattern.loose_lines
        hz[loose] += shifts * j.mean()
        d_hz[: len(j), loose] += shifts / len(j)
        d_hz[len(j) + np.arange(len(loose)), loose] = j.mean()
    if len(intensities):
        lesser = pattern.lesser_lines
        weights = weights.copy()
        weights[lesser] *= intensities
        total = weights.sum()
        weights /= total
        shares = pattern.weights[lesser, None] / total
        d_weights[-len(lesser) :] = shares * (np.eye(len(hz))[lesser] - weights)
    if not block.broadened:
        return Lines(hz, weights, d_hz, d_weights)
    broadening = np.zeros(len(hz))
    broadening[block.broadened] = values[block.broadenings]
    return Lines(hz, weights, d_hz, d_weights, broadening)


def _irregular_lines(block: Block, values: Floats) -> Lines:
    """The lines of an "m" lie about their centre of gravity, as a shape's terms do."""
    terms = np.zeros((len(block.pattern.weights), 3))
    terms[:, 0], terms[:, 2] = np.append(0, values[block.shifts]), 1
    terms[block.broadened, 1], terms[1:, 2] = values[block.broadenings], values[block.intensities]
    lines, broadening = shape_terms(terms.ravel())
    rows = np.r_[3 : terms.size : 3, 5 : terms.size : 3]
    return Lines(lines.hz, lines.weights, lines.d_hz[rows], lines.d_weights[rows], broadening)


def shape_terms(values: Floats) -> tuple[Lines, Floats]:
    """A shape's terms about their centre of gravity, and the widths that they add.

    `values` and the derivatives run over offset, width and weight of each term in turn.
    """
    offsets, widths, weights = values.reshape(-1, 3).T
    total = weights.sum() or 1.0
    weights = weights / total
    hz = offsets - weights @ offsets
    own = np.eye(len(hz))
    d_hz, d_weights = np.zeros((2, len(values), len(hz)))
    d_hz[0::3] = own - weights[:, None]
    d_hz[2::3] = -hz[:, None] / total
    d_weights[2::3] = (own - weights) / total
    return Lines(hz, weights, d_hz, d_weights), widths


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
) -> tuple[Signal, list[int]]:
    """A component's signal at unit area, then its derivatives, and the quantity of each row.

    The first row is also the derivative by the area. `lorentzian` leaves out any envelope.
    """
    lines = component_lines(block, values, mhz, derivatives)
    area, fwhm = values[block.area], values[block.fwhm]
    envelope = None if lorentzian else block.envelope
    poles = 2j * np.pi * ((values[block.ppm] - carrier) * mhz + lines.hz) - np.pi * lines.broadening
    if envelope is None:
        poles -= np.pi * fwhm
    # Each row holds d(weight) in `plain`, and weight * d(pole) in `timed`.
    owners = [*range(block.area, block.fwhm + (envelope is None)), *_indices(quantities.tau)]
    plain, timed = np.zeros((2, len(owners), len(poles)), complex)
    structure = slice(2, 2 + len(lines.d_hz))
    plain[0], plain[structure] = lines.weights, lines.d_weights
    timed[1], timed[structure] = 2j * np.pi * mhz, 2j * np.pi * lines.d_hz
    if envelope is None:
        timed[block.fwhm - block.area] = -np.pi
    for row, line in enumerate(block.broadened, structure.stop):
        timed[row, line] = -np.pi
    timed *= lines.weights
    if block.spins:  # moving the first spin alone is moving all, and the others back
        for rows in (plain, timed):
            rows[1] -= rows[2 : block.places.stop - block.area].sum(axis=0)
    for tau in values[quantities.tau]:
        plain[structure] += tau * timed[structure]
        plain[-1] = 2j * np.pi * lines.hz * lines.weights
        evolved = np.exp(2j * np.pi * tau * lines.hz)
        plain, timed = plain * evolved, timed * evolved
    for angle in values[block.turn]:
        plain[block.turn.start - block.area] = 1j * np.pi / 180 * plain[0]
        plain, timed = (rows * np.exp(1j * np.radians(angle)) for rows in (plain, timed))
    if block.spins and len(poles) > _MANY and fwhm > 0 and not _lingers(block, values):
        hz, sharing = condensed(poles.imag / (2 * np.pi), fwhm)
        poles = poles[0].real + 2j * np.pi * hz
        plain, timed = ((sharing @ rows.T).T for rows in (plain, timed))
    if (shape := shape_values(quantities, block, values)) is not None:
        poles, plain, timed = _split(poles, plain, timed, shape, block.learned)
        owners += _indices(quantities.shape) if block.learned else []
    if derivatives:
        plain[1:] *= area
        timed *= area
    else:
        plain, owners = plain[:1], owners[:1]
    if envelope is None:
        return Signal(poles, plain, timed if derivatives else None), owners
    fwhm, mix, skew = block.envelope_values(values)
    decay = partial(envelope.envelope, fwhm=fwhm, mix=mix, skew=skew, derivatives=derivatives)
    lifetime = partial(envelope.lifetime, fwhm, mix, skew)
    signal = Signal(poles, plain, timed if derivatives else None, decay, area, fwhm, lifetime)
    return signal, owners + (list(range(block.fwhm, block.stop)) if derivatives else [])


def _lingers(block: Block, values: Floats) -> bool:
    """Whether its decay outlasts an exponential, which leaves a line sharper than its width."""
    return block.envelope is ENVELOPES["power"] and values[block.fwhm + 1] < 1


def _split(
    poles: Array, plain: Array, timed: Array, shape: Floats, learned: bool
) -> tuple[Array, Array, Array]:
    """Split each line into the terms of a shape, with rows for those terms if they are fitted."""
    terms, widths = shape_terms(shape)
    poles = np.add.outer(poles, 2j * np.pi * terms.hz - np.pi * widths).ravel()
    plains = [np.multiply.outer(plain, terms.weights)]
    timeds = [np.multiply.outer(timed, terms.weights)]
    if learned:
        d_poles = 2j * np.pi * terms.d_hz
        d_poles[1::3] = -np.pi * np.eye(len(widths))
        plains.append(plain[0][:, None] * terms.d_weights[:, None, :])
        timeds.append(plain[0][:, None] * (d_poles * terms.weights)[:, None, :])
    plain, timed = (np.concatenate(rows).reshape(-1, len(poles)) for rows in (plains, timeds))
    return poles, plain, timed


def _indices(part: slice) -> list[int]:
    return list(range(part.start, part.stop))
