import threading

import pytest

import nmrwidgets as nw
from nmrwidgets.widgets.state import _fitter, _messages


@pytest.fixture(scope="session")
def spectrum():
    return nw.example().nmr.zero_fill().nmr.fft()


@pytest.fixture
def workbench(spectrum):
    """Makes workbenches whose first fit has settled, and closes them afterwards."""
    made = []

    def make(model=None, data=spectrum, session=None):
        made.append(nw.Workbench(data, session, model))
        made[-1].wait(60)
        return made[-1]

    yield make
    for bench in made:
        bench.close()


class Gate:
    """Holds each fit at its start until `opened` is set, as if it were a long one."""

    def __init__(self):
        self.reached, self.opened = threading.Event(), threading.Event()
        self.heeds_cancelling = True

    def fit(self, spectrum, model, progress):
        self.reached.set()
        while not self.opened.wait(0.002):
            if self.heeds_cancelling:
                progress(1)
        return nw.fit(spectrum, model, progress=progress if self.heeds_cancelling else None)


@pytest.fixture
def gate(monkeypatch):
    gate = Gate()
    monkeypatch.setattr(_fitter, "fit", gate.fit)
    yield gate
    gate.opened.set()


@pytest.fixture(autouse=True)
def unexpected(monkeypatch):
    """The workbench goes on after a fault in it, so a test that means to cause one clears this."""
    faults = []
    monkeypatch.setattr(
        _messages._log, "filters", [lambda r: not faults.append(str(r.exc_info[1]))]
    )
    yield faults
    assert faults == []
