import pytest

from nmrwidgets import Model, Multiplet, Param, Tie
from nmrwidgets.widgets.state import _edits, _regions
from nmrwidgets.widgets.state._document import Document

MODEL = Model(
    [
        Multiplet("A", 1.0, "dd", (7.0, Param(2.0, vary=False)), fwhm=Param(1, 0.5, 2), area=3.0),
        Multiplet("B", Tie("A", offset=0.5), "d", Tie("A", quantity="j2"), area=Tie("A", scale=2)),
    ],
    (0.5, 2),
    terms={"phase": 20.0},
)


def test_a_new_pattern_forgets_what_was_fitted_and_keeps_what_was_imposed():
    model = _edits.with_pattern(MODEL, "A", "ddt")
    assert model["A"] == Multiplet(
        "A", 1.0, "ddt", (None, Param(2.0, vary=False), None), fwhm=Param(None, 0.5, 2)
    )
    assert (model["B"], model.terms["phase"]) == (MODEL["B"], None)


def test_ties_to_what_is_gone_become_the_numbers_they_stood_for():
    assert _edits.with_pattern(MODEL, "A", "d")["B"] == MODEL["B"].replace(j=2.0)
    assert _edits.without(MODEL, "A").components == (Multiplet("B", 1.5, "d", 2.0, area=6.0),)


def test_ties_follow_a_new_name():
    model = _edits.renamed(MODEL, "A", "α-CH₃")
    assert model["B"].area == Tie("α-CH₃", scale=2)
    assert _edits.renamed(model, "α-CH₃", "A") == MODEL


def test_moving_a_tied_component_moves_its_leader():
    assert _edits.centres(_edits.moved(MODEL, "B", 1.7)) == pytest.approx([1.2, 1.7])


@pytest.mark.parametrize(
    ("hz", "area", "j"), [(0.1, 3, 7), (0.5, None, 7), (5, None, 7), (50, None, None)]
)
def test_the_further_a_component_is_dropped_the_more_it_forgets(hz, area, j):
    component = _edits.dropped(MODEL, "A", 1 + hz / 500, 500)["A"]
    assert (component.area, component.j) == (area, (j, Param(2.0, vary=False)))


def test_new_singlets_get_names_of_their_own():
    model = Model([Multiplet("B", 1)])
    for _ in range(27):
        model = _edits.with_new(model, Document().with_model(model).free_name, 1)
    names = [component.name for component in model.components]
    assert names[:3] + names[-3:] == ["B", "A", "C", "Z", "A2", "B2"]


def test_an_added_region_joins_those_that_it_overlaps():
    document = _regions.with_regions(Document().with_model(MODEL), [(3, 4), *MODEL.regions])
    assert (regions := document.job.model.regions) == ((0.5, 2), (3, 4))
    assert _regions.with_regions(document, [*regions, (1.5, 3.5)]).job.model.region == (0.5, 4)
