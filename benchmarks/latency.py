"""From mouse release to the new curve in a real browser, beside a bare bqplot round trip.

A handle of one of five multiplets is dragged off its signal and let go: by two line widths, or by
five, from where the fit also tries further starts. The hand rests before it lets go, or lets go
in motion, when nothing can be fitted ahead. The clock runs in the page, from the release to the
frame after the last change of the fitted curve, and of the residual, which comes with the table.
The peer answers the same release with 2,000 new points and does nothing else.

Run it from the project's folder as ``python -m benchmarks.latency``.
"""

import os
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.lab import Notebook, launch, serve, until

TARGET = 2.0  # times the peer
REPEATS = 20
WIDTH_PPM = 1.2 / 600
CODE = """import bqplot as bq, ipywidgets as w, numpy as np, nmrwidgets as nw
kinds = [("s", ()), ("d", 7), ("t", 7), ("q", 7), ("dd", (9, 4))]
lines = [nw.Multiplet(f"m{k}", 1 + 0.1 * k, *kinds[k], fwhm=1.2, area=1) for k in range(5)]
fid = nw.simulate(lines, mhz=600, sw_hz=7200, points=65536, noise=0.01, seed=0, domain="fid")
wb = nw.Workbench(fid.nmr.fft(), "fits.nc", nw.Model(lines, region=(0.9, 1.5)))
wb.wait()

scales = {"x": bq.LinearScale(min=0, max=1), "y": bq.LinearScale(min=0, max=1)}
x = np.linspace(0, 1, 2000)
line = bq.Lines(x=x, y=x, scales=scales)
handle = bq.Scatter(x=[0.5], y=[0.5], scales=scales, enable_move=True, restrict_x=True)
handle.on_drag_end(lambda _, e: setattr(line, "y", 1 / (1 + ((x - e["point"]["x"]) * 99) ** 2)))
peer = bq.Figure(marks=[line, handle], layout={"height": "256px"}).add_class("peer")
w.VBox([wb, peer])"""
FILL = """from nmrwidgets.session._fits import pack_fit
for _ in range(2000 - len(wb.session)):  # unsaved, to spare the time of every write
    wb.session._store.contents |= pack_fit(wb.result)
wb.session.append(wb.result)"""
WATCH = """curve => {
    const clock = curve.clock = {released: 0, changed: 0, drawn: 0};
    window.addEventListener("mouseup", event => { clock.released = event.timeStamp; }, true);
    new MutationObserver(() => {
        if (curve.getAttribute("d") === clock.path) return;
        clock.path = curve.getAttribute("d");
        clock.changed = performance.now();
        requestAnimationFrame(() => { clock.drawn = performance.now(); });
    }).observe(curve, {attributeFilter: ["d"]});
}"""
STILL = "curve => performance.now() - curve.clock.changed > 300"
DRAWN = """curve => new Promise(done => {
    const poll = () => curve.clock.drawn > curve.clock.released ? done() : setTimeout(poll, 50);
    poll();
})"""


class Stopwatch:
    """Times the last curve of a figure against drags of its handles."""

    def __init__(self, lab: Notebook, figure: str, handles: int) -> None:
        self.lab, self.figure, self.handles = lab, lab.page.locator(figure), handles
        self.curve = self.figure.locator(".curve path.line").last
        rest = lab.page.locator(".nmrw-residual .curve path.line").last
        self.clocks = [self.curve, rest] if handles > 1 else [self.curve]
        for curve in self.clocks:
            curve.evaluate(WATCH)

    def milliseconds(self, turn: int, pixels: float, rests: bool) -> list[float]:
        lab, handle = self.lab, self.figure.locator(".object_grp path").nth(turn % self.handles)
        handle.scroll_into_view_if_needed()
        box = handle.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        lab.drag((x, y), (x + (-1) ** turn * pixels, y), release=False)
        self.settle()  # so that no frame of the drag passes for the fit
        if not rests:
            lab.page.mouse.move(x + (-1) ** turn * (pixels + 1), y)
        lab.page.mouse.up()
        self.curve.evaluate(DRAWN)
        self.settle()
        return [each.evaluate("c => c.clock.drawn - c.clock.released") for each in self.clocks]

    def settle(self) -> None:
        self.lab.python(code="wb.wait()")
        self.lab.page.wait_for_timeout(150)
        until(lambda: self.curve.evaluate(STILL), "the curve to rest")


def report(lab: Notebook, ours: Stopwatch, peer: Stopwatch, widths: int, rests: bool) -> None:
    stored = lab.python("len(wb.session)")
    pixels = widths * WIDTH_PPM / lab.ppm_per_pixel()
    pairs = [
        ours.milliseconds(k, pixels, rests) + peer.milliseconds(k, pixels, rests)
        for k in range(REPEATS)
    ]
    shifts = lab.python("wb.result.table['ppm'].round(3).tolist()")
    assert shifts == [1.0, 1.1, 1.2, 1.3, 1.4], f"The fits went astray: {shifts}"
    times, rest, bare = zip(*pairs, strict=True)
    median, floor = statistics.median(times), statistics.median(bare)
    shown = (median, min(times), max(times), statistics.median(rest), floor)
    columns = "".join(f"{ms:6.0f} ms" for ms in shown)
    verdict = "met" if median <= TARGET * floor else "missed"
    print(f"{stored:6}{widths:8}{rests!s:>7}{columns}{median / floor:8.1f}  {verdict}")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": 1366, "height": 1200})
        lab = Notebook(server, page, CODE)
        lab.wait_for_spectrum()
        ours, peer = Stopwatch(lab, ".nmrw-spectrum", 5), Stopwatch(lab, ".peer", 1)
        print(f"Five multiplets on 65,536 points, {REPEATS} releases, {os.cpu_count()} cores")
        print("  fits  widths  rests   median     best    worst residual     peer  x peer  target")
        report(lab, ours, peer, 2, True)
        report(lab, ours, peer, 5, True)
        report(lab, ours, peer, 2, False)
        lab.python(code=FILL)
        report(lab, ours, peer, 2, True)
        lab.close()


if __name__ == "__main__":
    main()
