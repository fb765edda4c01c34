// What only the page can do for a workbench: hold the keys and the pointer, and change its size.
(root) => {
  if (!root || root.nmrwReady) return;
  root.nmrwReady = true;
  root.tabIndex = -1;
  const TYPED = "input:not([type=checkbox]), textarea, select, [role=slider]";
  const find = (selector) => root.querySelector(selector);
  const takeFocus = () => root.focus({ preventScroll: true });
  const redraw = () => window.dispatchEvent(new Event("resize"));

  const isFull = () => root.classList.contains("nmrw-full");
  const fill = (on) => {
    // The top layer is the only way out of JupyterLab's panels. The cell keeps its room meanwhile.
    root.parentElement.style.minHeight = on ? `${root.offsetHeight}px` : "";
    root.classList.toggle("nmrw-full", on);
    root.popover = on ? "manual" : null;
    if (on) root.showPopover?.();
    takeFocus();
    redraw();
  };

  let presses = 0;
  root.addEventListener("keydown", (event) => {
    const control = event.ctrlKey || event.metaKey;
    const key = `${control ? "Ctrl+" : ""}${control && event.shiftKey ? "Shift+" : ""}${event.key}`.toLowerCase();
    if (key === "ctrl+s") return; // saving the notebook does no harm
    event.stopPropagation();
    const channel = find(".nmrw-keys .nmrw-channel input");
    if (event.target.matches(TYPED) && !(control && event.target.matches("select"))) {
      if (key === "escape") takeFocus();
      return;
    }
    if (!channel || event.altKey) return;
    const open = find(".nmrw-drawer:not(.nmrw-hidden), .nmrw-asking, .nmrw-pending");
    if (key === "escape" && find(".nmrw-help[open]")) find(".nmrw-help").open = false;
    else if (key === "?") find(".nmrw-help").open = !find(".nmrw-help").open;
    else if (key === "f" || (key === "escape" && isFull() && !open)) fill(!isFull());
    else if (find(".nmrw-help").dataset.keys.split(" ").includes(key)) {
      channel.value = `${key} ${Date.now()}.${presses++}`;
      channel.dispatchEvent(new Event("input", { bubbles: true }));
    } else return;
    event.preventDefault();
  });

  root.addEventListener("click", (event) => {
    if (event.target.closest(".nmrw-fill")) fill(!isFull());
    // A button may go away or be disabled by its own click, and would take the focus with it.
    else if (event.detail && event.target.closest("button") && document.activeElement?.matches("button")) takeFocus();
    if (!event.target.closest(".nmrw-help")) find(".nmrw-help")?.removeAttribute("open");
  });

  root.addEventListener("pointerdown", (event) => {
    const figure = event.target.closest(".nmrw-plot .bqplot");
    const grip = event.target.closest(".nmrw-grip");
    if (figure || grip) takeFocus();
    // A drag goes on wherever the pointer slips to. Handles see to that themselves.
    if (figure && !event.target.closest(".object_grp")) figure.setPointerCapture(event.pointerId);
    if (!grip) return;
    const stage = find(".nmrw-stage");
    const offset = stage.offsetHeight - event.clientY;
    const name = isFull() ? "--nmrw-full-height" : "--nmrw-height";
    event.preventDefault();
    grip.setPointerCapture(event.pointerId);
    grip.onpointermove = (move) => root.style.setProperty(name, `${Math.max(offset + move.clientY, 220)}px`);
    grip.onlostpointercapture = () => {
      grip.onpointermove = null;
      redraw();
    };
  }, true);
}
