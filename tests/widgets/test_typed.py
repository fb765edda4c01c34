import pytest

import nmrwidgets as nw
from nmrwidgets.widgets.panels._typed import ranges_text, read_number, read_regions


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("1.6 to 1.5", (1.5, 1.6)),
        ("1.5-1.6", (1.5, 1.6)),
        ("1.5 - 1.6;", (1.5, 1.6)),
        ("1.5, 1.6", (1.5, 1.6)),
        ("0.1 -0.1", (-0.1, 0.1)),
        ("−120 to −110", (-120, -110)),
        ("-1e-2 to 1e-2; 3 4", [(-0.01, 0.01), (3, 4)]),
        (" ", None),
    ],
)
def test_regions_as_people_type_them(entry, expected):
    assert read_regions(entry) == (
        expected if isinstance(expected, list) else [expected] * bool(expected)
    )


@pytest.mark.parametrize("entry", ["1,5", "1,5 to 1,6", "1 2 3", "one to two"])
def test_what_could_be_misread_is_refused(entry):
    with pytest.raises(nw.InputError):
        read_regions(entry)
    with pytest.raises(nw.InputError):
        read_number(entry, "J")


def test_shown_regions_read_back():
    regions = [(-63.25, -63.0), (1e-5, 2.5)]
    assert read_regions(ranges_text(regions)) == regions
