"""Working a workbench's controls without a browser."""

import ipywidgets as w

import nmrwidgets as nw

ALANINE = nw.Model([nw.Multiplet("ala", 1.48, "d")], (1.43, 1.53))
BOTH = nw.Model([nw.Multiplet("ala", 1.48, "d"), nw.Multiplet("lac", 1.32, "d")], (1.27, 1.53))


def walk(widget):
    """The widgets that can be seen."""
    if "nmrw-hidden" not in widget._dom_classes:
        yield widget
        for child in getattr(widget, "children", ()):
            yield from walk(child)


def controls(widget, label):
    """Those with this label, or whose tooltip starts with it."""
    found = [each for each in walk(widget) if getattr(each, "description", None) == label]
    return found or [each for each in walk(widget) if (each.tooltip or "").startswith(label)]


def enter(bench, label, value, index=0, within=None):
    controls(within or bench, label)[index].value = value
    bench._state.wait(60)


def press(bench, label, index=0):
    [each for each in controls(bench, label) if isinstance(each, w.Button)][index].click()
    bench._state.wait(60)


def part(bench, css_class):
    return next(each for each in walk(bench) if css_class in each._dom_classes)


def words(bench, css_class="nmrw-status"):
    return " ".join(each.value for each in walk(part(bench, css_class)) if isinstance(each, w.HTML))


def editor(bench, label):
    editors = (each for each in walk(bench) if "nmrw-editor" in each._dom_classes)
    return next(each for each in editors if controls(each, label))


def add_region(bench, ppm, reach=0.05):
    """With one component at `ppm`."""
    with bench._state.lock:
        bench._state.select_region((ppm - reach, ppm + reach))
        bench._state.place(ppm)
    bench._state.wait(60)


def rows(bench):
    """The values of every fitted row, by its name."""
    return {
        name: row[["ppm", "fwhm", "area"]].to_dict()
        for result in bench._state.document.results
        for name, row in result.table.iterrows()
    }
