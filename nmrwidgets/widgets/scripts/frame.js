// What only the page can do for a workbench: keep the keys, change its size, copy and download.

const TAKES_KEYS = "input:not([type=checkbox]), textarea, select, [role=slider]";

function keyOf(event) {
  const control = event.ctrlKey || event.metaKey;
  return `${control ? "Ctrl+" : ""}${control && event.shiftKey ? "Shift+" : ""}${event.key}`.toLowerCase();
}

function runFrame({ root, listen, signal }) {
  root.tabIndex = -1;
  root.dataset.lmSuppressShortcuts = "true"; // Notebook 7 hears a key before the workbench does
  const find = (selector) => root.querySelector(selector);
  const takeFocus = () => root.focus({ preventScroll: true });
  const redraw = () => window.dispatchEvent(new Event("resize"));

  // Keys

  // The other roles hear a key as this event, and cancel it if it is theirs.
  const offer = (event) => {
    const heard = new CustomEvent("nmrw-key", { detail: keyOf(event), cancelable: true });
    if (!root.dispatchEvent(heard)) event.preventDefault();
  };

  let typing = null; // a field whose text has not been entered yet, and what it held before
  listen(root, "beforeinput", ({ target }) => {
    if (typing?.field !== target) typing = { field: target, before: target.value };
  }, { capture: true });
  for (const type of ["change", "focusout"]) listen(root, type, () => (typing = null), { capture: true });

  // These two are caught on their way down, since a field lets no key back up.
  listen(root, "keydown", (event) => {
    const key = keyOf(event);
    if (key === "ctrl+s") {
      // Saving does no harm, so the notebook hears it as if from outside.
      event.preventDefault();
      event.stopPropagation();
      root.parentElement.dispatchEvent(new KeyboardEvent("keydown", event));
    } else if (key === "escape" && !event.isComposing) {
      event.stopPropagation();
      if (typing) {
        typing.field.value = typing.before;
        typing.field.dispatchEvent(new Event("input", { bubbles: true }));
      } else offer(event);
      takeFocus();
    }
  }, { capture: true });

  listen(root, "keydown", (event) => {
    const key = keyOf(event);
    event.stopPropagation();
    const taken = event.target.matches(TAKES_KEYS) && !(key.startsWith("ctrl+") && event.target.matches("select"));
    if (!taken && !event.altKey) offer(event);
  });

  // Clicks

  listen(root, "click", (event) => {
    const button = event.target.closest("button");
    if (button?.dataset.copy) {
      // A selection is copied with its italics and superscripts.
      const before = button.dataset.copy === "before";
      getSelection().selectAllChildren(before ? button.previousElementSibling : button.parentElement.nextElementSibling);
      if (document.execCommand("copy")) button.textContent = "Copied";
    }
    // A button may go away or be disabled by its own click, and would take the focus with it.
    if (button && event.detail && document.activeElement?.matches("button")) takeFocus();
  });

  listen(root, "pointerdown", (event) => {
    const grip = event.target.closest(".nmrw-grip");
    if (grip || event.target.closest(".nmrw-plot .bqplot")) takeFocus();
    if (!grip) return;
    const offset = find(".nmrw-stage").offsetHeight - event.clientY;
    const name = root.classList.contains("nmrw-full") ? "--nmrw-full-height" : "--nmrw-height";
    event.preventDefault();
    grip.setPointerCapture(event.pointerId);
    grip.onpointermove = (move) => root.style.setProperty(name, `${Math.max(offset + move.clientY, 220)}px`);
    grip.onlostpointercapture = () => {
      grip.onpointermove = null;
      redraw();
    };
  }, { capture: true });

  // A download starts when its link appears: once, however often it is shown.
  const links = new MutationObserver(() => {
    for (const link of root.querySelectorAll("a[data-once]")) {
      const key = `nmrw-${link.dataset.once}`;
      if (sessionStorage[key] || navigator.userActivation?.hasBeenActive === false) continue;
      sessionStorage[key] = 1;
      link.click();
    }
  });
  links.observe(root, { childList: true, subtree: true });
  listen(signal, "abort", () => links.disconnect(), { signal: undefined });
}

// A slider reports its values, but not whether the hand is still on it.
function runSliders({ root, kernel, listen }) {
  let held = false;
  const hold = (now) => now !== held && kernel.send({ held: (held = now) });
  listen(root, "pointerdown", (event) => hold(!!event.target.closest(".slider-container")), { capture: true });
  for (const type of ["pointerup", "pointercancel"]) listen(window, type, () => hold(false), { capture: true });
}
