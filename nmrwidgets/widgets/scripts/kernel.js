// Messages to the kernel. Each is answered once its changes to the widgets have been sent.

const REST = 60; // ms without a move, counted from the frame that shows the last one
const PACE = 40; // ms between two reports of a hand that only the kernel can follow
const PATIENCE = 1000; // ms of rest after which a report goes out though the last is unanswered

class Kernel {
  onIdle = () => {};
  #model;
  #view = Math.random(); // every view of a widget hears every answer
  #count = 0;
  #unanswered = new Map();
  #reports = new Map();
  #reported = -Infinity;
  #live = false;
  #timer;
  #frame;

  constructor(model) {
    this.#model = model;
    model.on("msg:custom", ({ id, answer }) => {
      if (!this.#unanswered.has(id)) return;
      // Answers come in order, so any earlier one was lost with the connection.
      for (const [sent, resolve] of this.#unanswered) {
        this.#unanswered.delete(sent);
        resolve(sent === id ? answer : null);
        if (sent === id) break;
      }
      this.#pace();
      if (this.idle) this.onIdle();
    });
  }

  get idle() {
    return !this.#unanswered.size && !this.#reports.size;
  }

  // Sent at once, after any report that is waiting. Gives the answer.
  send(fields, buffers) {
    this.flush();
    return this.#post(fields, buffers);
  }

  // Only the latest report of an action counts, so a slow kernel builds up no queue. Unless it
  // is `live` it waits for the hand to rest, since drawing the kernel's answer costs frames.
  report(fields, live = false) {
    this.#live = live;
    this.#reports.set(fields.action, fields);
    this.#pace();
  }

  waiting(action) {
    return this.#reports.get(action);
  }

  withdraw(action) {
    this.#reports.delete(action);
  }

  flush() {
    for (const fields of this.#reports.values()) this.#post(fields);
    this.#reports.clear();
    this.#reported = performance.now();
  }

  #pace() {
    clearTimeout(this.#timer);
    cancelAnimationFrame(this.#frame);
    if (!this.#reports.size) return;
    const flushIn = (ms) => (this.#timer = setTimeout(() => this.flush(), ms));
    if (this.#unanswered.size) flushIn(PATIENCE);
    else if (this.#live) flushIn(this.#reported + PACE - performance.now());
    else this.#frame = requestAnimationFrame(() => (this.#timer = setTimeout(flushIn, 0, REST)));
  }

  #post(fields, buffers) {
    const id = `${this.#view} ${this.#count++}`;
    try {
      this.#model.send({ id, fields }, undefined, buffers);
    } catch (error) {
      if (error.message !== "Cannot send") throw error;
      return null; // the kernel was restarted, and this view is left over
    }
    return new Promise((resolve) => this.#unanswered.set(id, resolve));
  }
}
