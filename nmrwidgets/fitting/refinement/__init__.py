"""The stages that lead from a start to the right minimum."""

from nmrwidgets.fitting.refinement._first_fit import first_fit
from nmrwidgets.fitting.refinement._learning import learn_shape, shape_bounds, with_learned_shape
from nmrwidgets.fitting.refinement._placement import Placement, Solved
from nmrwidgets.fitting.refinement._plausibility import (
    ambiguous,
    collapsed,
    is_incomplete,
    left_over,
    on_a_peak,
    unsettled,
    unusual_couplings,
)
from nmrwidgets.fitting.refinement._restarts import restarted, reversed_signs
from nmrwidgets.fitting.refinement._revision import revised
from nmrwidgets.fitting.refinement._second_look import looked_again
from nmrwidgets.fitting.refinement._spin_systems import sign_odds
from nmrwidgets.fitting.refinement._stand_ins import FAINTEST, StandIns, stand_ins_for
from nmrwidgets.fitting.refinement._weak import (
    apparent_widths,
    kept_near,
    lies_on_another,
    weak_components,
)
