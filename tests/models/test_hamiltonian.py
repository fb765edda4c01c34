import itertools
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.models.components._hamiltonian import require_solvable, transitions

AXIS = np.linspace(-80, 140, 300)[:, None]


def curve(hz, weights):
    return (1 / (0.7 + 1j * (AXIS - hz))) @ weights


def drawn(*system):
    lines = transitions(*system, weakest=0)
    return curve(lines.hz, lines.weights)


def brute_force(shifts, couplings, counts):
    """The whole Hamiltonian of single spins, from Pauli matrices."""
    group = np.repeat(range(len(counts)), counts)
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
    spins = range(len(group))
    x, y, z = (
        [reduce(np.kron, [p if k == i else np.eye(2) for k in spins]) for i in spins] for p in pauli
    )
    matrix = sum(shifts[group[i]] * z[i] for i in spins)
    for i, k in itertools.combinations(spins, 2):
        j = couplings.get((group[i], group[k]), 0)
        matrix = matrix + j * (x[i] @ x[k] + y[i] @ y[k] + z[i] @ z[k])
    energies, states = np.linalg.eigh(matrix)
    weights = np.abs(states.conj().T @ (sum(x) + 1j * sum(y)) @ states).ravel() ** 2
    return curve(np.subtract.outer(energies, energies).ravel(), weights / weights.sum())


@st.composite
def systems(draw):
    """Few distinct values, so that degeneracies are the rule."""
    counts = draw(st.lists(st.integers(1, 3), min_size=1, max_size=4).filter(lambda c: sum(c) < 7))
    shifts = [draw(st.sampled_from([0, 0, 2e-6, 3e-5, 1e-3, 9, 60.0])) for _ in counts]
    pairs = [p for p in itertools.combinations(range(len(counts)), 2) if draw(st.integers(0, 3))]
    return shifts, {pair: draw(st.sampled_from([0, 7, 7, -14, 2.5])) for pair in pairs}, counts


def test_ab_follows_its_formula():
    lines = transitions([10, 30], {(0, 1): 15})
    d = np.hypot(20, 15)
    np.testing.assert_allclose(lines.hz, 20 + np.array([-d - 15, 15 - d, d - 15, d + 15]) / 2)
    np.testing.assert_allclose(lines.weights, (1 + np.array([-15, 15, 15, -15]) / d) / 4)
    assert lines.shares.argmax(axis=0).tolist() == [0, 0, 1, 1]


@given(systems())
def test_blocks_and_composite_spins_give_the_whole_hamiltonians_spectrum(system):
    np.testing.assert_allclose(drawn(*system), brute_force(*system), atol=1e-8)


def test_abc_has_the_lines_that_nmrsim_0_7_1_gave():
    hz, protons = np.transpose(
        [
            (-29.151524, 4.5e-05),
            (-15.311634, 0.051211),
            (-7.575499, 0.056954),
            (-0.410118, 0.345314),
            (5.633598, 0.371283),
            (7.326017, 0.546296),
            (10.298979, 0.520508),
            (20.535114, 0.055598),
            (21.165907, 0.0009),
            (25.200495, 0.052747),
            (34.375004, 0.349088),
            (39.040386, 0.253488),
            (42.111139, 0.223312),
            (46.77652, 0.172539),
            (59.985617, 0.000719),
        ]
    )
    lines = transitions([0, 12, 40], {(0, 1): -15, (0, 2): 8, (1, 2): 4.5})
    np.testing.assert_allclose([lines.hz, 3 * lines.weights], [hz, protons], atol=1e-6)


def test_it_agrees_with_nmrsim():
    # Not in the dev extra: it brings numba, with which pybaselines runs other code than users get.
    qm = pytest.importorskip("nmrsim.qm")
    shifts, matrix = [0, 12, 55, 61, 110.0], np.zeros((5, 5))
    couplings = {(0, 1): -14.8, (0, 2): 8.4, (1, 2): 6.4, (1, 3): 8.5, (2, 3): -15.9, (0, 4): 7.3}
    for (a, b), j in couplings.items():
        matrix[a, b] = matrix[b, a] = j
    # nmrsim folds negative frequencies over, so keep its lines well above zero.
    hz, weights = np.transpose(qm.secondorder_dense(np.add(shifts, 500), matrix, cutoff=1e-12))
    np.testing.assert_allclose(drawn(shifts, couplings), curve(hz - 500, weights / 5), atol=1e-8)


AA_XX = {(0, 1): -12, (2, 3): -12, (0, 2): 7, (1, 3): 7, (0, 3): 7, (1, 2): 7}


@pytest.mark.parametrize("gap", [0, 1e-9, 9e-6, 1.1e-5, 1e-3, 1])
def test_derivatives_hold_on_the_way_into_a_degeneracy(gap):
    check_derivatives([0, gap, 30, 30], AA_XX, [1] * 4)


@given(systems())
def test_derivatives_match_differences(system):
    check_derivatives(*system)


def check_derivatives(shifts, couplings, counts):
    lines = transitions(shifts, couplings, counts, derivatives=True)
    found = slopes_of(lines)
    values, size = np.array([*shifts, *couplings.values()], float), len(shifts)
    for column, step in zip(found.T, 1e-3 * np.eye(len(values)), strict=True):
        up, down = (
            drawn(v[:size], dict(zip(couplings, v[size:], strict=True)), counts)
            for v in (values + step, values - step)
        )
        np.testing.assert_allclose(column, (up - down) / 2e-3, atol=2e-5)


def slopes_of(lines):
    slope = 1j / (0.7 + 1j * (AXIS - lines.hz)) ** 2
    return curve(lines.hz, lines.d_weights.T) + slope @ (lines.weights * lines.d_hz).T


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("gap", [None, 0, 1e-4, 1e-2])
def test_leaving_out_weak_lines_keeps_the_curve_and_its_derivatives(seed, gap):
    rng = np.random.default_rng(seed)
    shifts, j = rng.uniform(-50, 110, 7), np.triu(rng.uniform(-3, 12, (7, 7)), 1)
    if gap is not None:  # three nearly equivalent spins, whose levels are nearly degenerate
        shifts[:3], j[:3, 3:], j[[0, 0, 1], [1, 2, 2]] = (
            shifts[0] + gap * np.arange(3),
            j[0, 3:],
            -12,
        )
    couplings = {pair: j[pair] for pair in itertools.combinations(range(7), 2)}
    every = transitions(shifts, couplings, derivatives=True, weakest=0)
    kept = transitions(shifts, couplings, derivatives=True, width=1.4)
    assert len(kept.hz) < 2500
    exact, slopes = curve(every.hz, every.weights), slopes_of(every)
    np.testing.assert_allclose(curve(kept.hz, kept.weights), exact, atol=1e-4 * exact.real.max())
    np.testing.assert_allclose(slopes_of(kept), slopes, atol=2e-3 * abs(slopes).max())


def test_the_limit_is_on_each_coupled_part():
    chain = [(k, k + 1) for k in range(10)]
    require_solvable([1] * 10, chain[:9])
    require_solvable([1] * 11, chain[:4] + chain[5:])
    for counts in ([1] * 11, [30] * 11):
        with pytest.raises(nw.InputError, match="11 groups are too many"):
            transitions(np.arange(11), dict.fromkeys(chain, 7), counts)
