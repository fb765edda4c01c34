// The keys that the kernel acts on, the list of all keys, and filling the window.

const LIST_MARGIN = 4; // pixels

function runKeys({ model, root, kernel, listen }) {
  const find = (selector) => root.querySelector(selector);

  const isFull = () => root.classList.contains("nmrw-full");
  const fill = (on) => {
    // The top layer is the only way out of JupyterLab's panels. The cell keeps its room meanwhile.
    root.parentElement.style.minHeight = on ? `${root.offsetHeight}px` : "";
    root.classList.toggle("nmrw-full", on);
    root.popover = on ? "manual" : null;
    if (on) root.showPopover();
    root.focus({ preventScroll: true });
    window.dispatchEvent(new Event("resize"));
  };

  const isListed = () => !!find(".nmrw-key-list:popover-open");
  // Under its button, as far as the window has room there.
  const list = (on) => {
    const keys = find(".nmrw-key-list");
    keys?.togglePopover(on);
    if (!on) return;
    const { right, bottom } = find(".nmrw-help").getBoundingClientRect();
    const inside = (place, room) => `${Math.max(Math.min(place, room - LIST_MARGIN), LIST_MARGIN)}px`;
    keys.style.left = inside(right - keys.offsetWidth, innerWidth - keys.offsetWidth);
    keys.style.top = inside(bottom + LIST_MARGIN, innerHeight - keys.offsetHeight);
  };

  listen(root, "nmrw-key", (event) => {
    if (event.defaultPrevented) return;
    const key = event.detail;
    const open = find(".nmrw-drawer:not(.nmrw-hidden), .nmrw-asking, .nmrw-pending");
    if (key === "?" || (key === "escape" && isListed())) list(!isListed());
    else if (key === "f" || (key === "escape" && isFull() && !open)) fill(!isFull());
    else if (model.get("facts").keys.includes(key)) kernel.send({ key });
    else return;
    event.preventDefault();
  });

  listen(root, "click", ({ target }) => {
    if (target.closest(".nmrw-fill")) fill(!isFull());
    if (target.closest(".nmrw-help")) list(!isListed());
  });
  listen(window, "pointerdown", ({ target }) => {
    if (isListed() && !target.closest(".nmrw-help, .nmrw-key-list")) list(false);
  }, { capture: true });
}
