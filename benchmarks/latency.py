"""How closely the plot follows the hand in a real browser, beside bare bqplot.

Frames: the hand moves once in each frame, with the kernel at hand and then 200 ms away. The peer
is a pair of figures with the same size and curves, whose scale or mark is set in each frame by
a script in the page. A frame counts only if the curve has changed.

Releases: a handle of one of five multiplets is dragged off its signal by two line widths, or by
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

from tests.browser.lab import PLOT, Notebook, launch, serve, until

TARGET = 1.5  # times the peer
REPEATS = 20
FRAMES, ROUNDS = 30, 3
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
(page := w.VBox([wb, peer]))"""
BARE = """import anywidget
def copy(figure, height, *axes):
    used = {scale for mark in figure.marks for scale in mark.scales.values()}
    scales = {scale: bq.LinearScale(min=scale.min, max=scale.max) for scale in used}
    scales[plot._x] = shifts
    style = ("x", "y", "colors", "stroke_width", "fill", "fill_colors", "fill_opacities")
    for mark in figure.marks:
        if isinstance(mark, bq.Lines) and mark.y.size:
            own = {name: scales[scale] for name, scale in mark.scales.items()}
            copies[mark] = bq.Lines(scales=own, **{name: getattr(mark, name) for name in style})
    return bq.Figure(
        marks=[copies[m] for m in figure.marks if m in copies], axes=list(axes),
        fig_margin=figure.fig_margin, layout={"height": f"{height}px"}, max_aspect_ratio=1000,
    )
class Manager(anywidget.AnyWidget):
    _esm = "export default {render({model}) { window.manager = model.widget_manager; }}"
copies, shifts = {}, bq.LinearScale(min=plot._x.min, max=plot._x.max)
page.children += (
    copy(figure, HEIGHT, bq.Axis(scale=shifts, grid_lines="none")).add_class("bare"),
    copy(plot._residual.figure, 46), Manager(),
)
rows = [copies[plot._components.lines], copies[plot._components.areas]]
ids = [each.model_id for each in (shifts, copies[plot._data.line].scales["y"], *rows)]"""
# Milliseconds for each change of `curve`, while `step` is called in every frame.
TIMED = """async (curve, frames, step) => {
    let [changes, path, start] = [0, curve.getAttribute("d"), performance.now()];
    for (let k = 0; k < frames; k++) {
        step(k < frames / 2 ? k + 1 : frames - k - 1, k < frames / 2 ? 1 : -1);  // forth and back
        await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
        changes += path !== (path = curve.getAttribute("d"));
    }
    return (performance.now() - start) / changes;
}"""
BY_HAND = f"""(curve, [gesture, frames, x, y]) => ({TIMED})(curve, frames, (away, sign) => {{
    const figure = curve.closest(".bqplot"), at = {{clientX: x, clientY: y, bubbles: true}};
    figure.dispatchEvent(["zoom", "scale"].includes(gesture)
        ? new WheelEvent("wheel", {{...at, deltaY: -10 * sign, shiftKey: gesture === "scale"}})
        : new PointerEvent("pointermove", {{...at, clientX: x + 4 * away}}));
}})"""
BY_SCRIPT = f"""async (curve, [gesture, frames, ids]) => {{
    const [x, y, ...marks] = await Promise.all(ids.map(id => manager.get_model(id)));
    const scale = gesture === "scale" ? y : x, {{min, max}} = scale.attributes;
    const rows = marks.map(mark => mark.get("x"));
    return ({TIMED})(curve, frames, away => {{
        const by = (max - min) * away / 200;
        if (!["edge", "multiplet"].includes(gesture)) {{
            return scale.set_state({{min: min - by * (gesture === "pan"), max: max - by}});
        }}
        marks.forEach((mark, k) => mark.set_state({{
            x: rows[k].map((row, n) => n ? row : row.map(ppm => ppm + by)),
        }}));
    }});
}}"""
DELAY = """ms => {
    const send = window.plainSend ??= WebSocket.prototype.send;
    const later = function (data) { setTimeout(() => send.call(this, data), ms); };
    WebSocket.prototype.send = ms ? later : send;
}"""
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
        last = self.figure.locator(".curve path.line").last
        self.curve = lab.line("_fitted.line") if handles > 1 else last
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


def frame_ms(lab: Notebook, gesture: str) -> float:
    marks = {"edge": "_layers[0].active", "multiplet": "_components.lines"}
    curve, mouse = lab.line(marks.get(gesture, "_data.line")), lab.page.mouse
    x, y = lab.point(1.5 if gesture == "edge" else 1.25)
    if gesture == "multiplet":
        box = lab.workbench.locator(".nmrw-spectrum .object_grp path").first.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    mouse.move(x, y)
    button = {"pan": "middle", "edge": "left", "multiplet": "left"}.get(gesture)
    if button:
        mouse.down(button=button)
    before = lab.python("[*wb.view, *wb.model.region]")
    milliseconds = curve.evaluate(BY_HAND, [gesture, FRAMES, x, y])
    if button:
        mouse.up(button=button)
    lab.until(f"np.allclose([*wb.view, *wb.model.region], {before}, atol=1e-3)")
    lab.python(code="wb.wait()")
    lab.page.wait_for_timeout(500)
    return milliseconds


def report_frames(lab: Notebook) -> None:
    height = lab.workbench.locator(".nmrw-spectrum").bounding_box()["height"]
    ids = lab.python("ids", f"{PLOT}\nHEIGHT = {height}\n{BARE}")
    lab.page.wait_for_function("window.manager")
    row = lab.python("list(copies).index(plot._components.lines)")
    bare = lab.page.locator(".bare svg.svg-figure > g > g > g").nth(row).locator("path.line").first
    print("gesture       kernel    frame     peer  x peer  target")
    for delay in (0, 200):
        lab.page.evaluate(DELAY, delay)
        for gesture in ("zoom", "pan", "scale", "edge", "multiplet"):
            pairs = []
            for _ in range(ROUNDS):
                ours = frame_ms(lab, gesture)
                bare.scroll_into_view_if_needed()
                pairs.append((ours, bare.evaluate(BY_SCRIPT, [gesture, FRAMES, ids])))
            ours, peer = map(statistics.median, zip(*pairs, strict=True))
            verdict = "met" if ours <= TARGET * peer else "missed"
            columns = "".join(f"{ms:6.0f} ms" for ms in (delay, ours, peer))
            print(f"{gesture:11}{columns}{ours / peer:8.1f}  {verdict}")
    lab.page.evaluate(DELAY, 0)
    lab.python(code="page.children = page.children[:2]")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": 1366, "height": 1200})
        lab = Notebook(server, page, CODE)
        lab.wait_for_spectrum()
        report_frames(lab)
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
