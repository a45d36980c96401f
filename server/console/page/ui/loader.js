import { ApiError } from "../api/client.js";
import { button, fill, html } from "./dom.js";

/** A request that takes longer than so many milliseconds can be cancelled. */
const noticeable = 600;

/**
 * Says what went wrong, with the place and the hint if the fault is in egglog text.
 * @param {unknown} error
 */
export function problem(error) {
  const at = error instanceof ApiError ? error.diagnostic : undefined;
  return html("div", { class: "problem", role: "alert" },
    html("p", {}, at?.message ?? (error instanceof Error ? error.message : String(error))),
    at?.hint && html("p", { class: "hint" }, at.hint));
}

/**
 * Shows the warnings that have come with an answer.
 * @param {import("../api/types.js").Diagnostic[]} warnings
 */
export function cautions(warnings = []) {
  return warnings.map(({ message, hint }) => html("div", { class: "problem warning" }, html("p", {}, message), hint && html("p", { class: "hint" }, hint)));
}

/** Runs a view's requests. A new one cancels the one before it, so a slow answer never replaces a later one. */
export class Loader {
  #controller = new AbortController();
  #region;
  #messages;
  #notice = html("p", { class: "waiting" }, "The server is working on it. ", button("Cancel", () => this.#giveUp(), { "aria-label": "Cancel the request" }));
  #timer = 0;
  /** Is called when the user has cancelled a request. */
  onCancel = () => {};

  /**
   * @param {HTMLElement} region is marked as busy during a request
   * @param {HTMLElement} messages shows a failure
   */
  constructor(region, messages = region) {
    this.#region = region;
    this.#messages = messages;
  }

  cancel() {
    this.#controller.abort();
    this.#rest();
  }

  #rest() {
    clearTimeout(this.#timer);
    this.#notice.remove();
    this.#region.removeAttribute("aria-busy");
  }

  #giveUp() {
    this.cancel();
    fill(this.#messages, html("p", { class: "hint", role: "status" }, "Cancelled."));
    this.onCancel();
  }

  /** @param {(signal: AbortSignal) => Promise<void>} work */
  async load(work) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    this.#region.setAttribute("aria-busy", "true");
    this.#timer = window.setTimeout(() => this.#messages.closest('[role="tabpanel"]')?.append(this.#notice), noticeable);
    if (this.#messages !== this.#region) fill(this.#messages);
    try {
      await work(signal);
    } catch (error) {
      if (signal.aborted) return;
      fill(this.#messages, problem(error));
      if (!(error instanceof ApiError)) throw error;
    } finally {
      if (!signal.aborted) this.#rest();
    }
  }
}
