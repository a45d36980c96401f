import { ApiError } from "../api/client.js";
import { Signal } from "../ui/signal.js";

/** @import { Finding } from "../api/types.js" */

/** How long a program must stay the same before it is checked, in milliseconds. */
const typingPause = 300;

/** What the server's check says of the current program. */
export class Findings {
  #client;
  #programs;
  #controller = new AbortController();
  /** It is a word in place of a list from an edit until the answer, and if the server gives none. */
  list = new Signal(/** @type {Finding[] | "waiting" | "unknown"} */ ("waiting"));

  /**
   * @param {import("../api/client.js").Client} client
   * @param {import("./programs.js").Programs} programs
   */
  constructor(client, programs) {
    this.#client = client;
    this.#programs = programs;
    programs.current.follow(() => this.renew());
  }

  /** Drops the findings, whose places no longer hold, and asks for new ones after a pause. */
  renew() {
    this.#controller.abort();
    const { signal } = (this.#controller = new AbortController());
    this.list.set("waiting");
    setTimeout(() => signal.aborted || this.#ask(signal), typingPause);
  }

  /** @param {AbortSignal} signal */
  async #ask(signal) {
    const { base, files: [main, ...attached] } = this.#programs.current.value;
    const files = Object.fromEntries(attached.filter(({ path }) => path.endsWith(".egg")).map(({ path, text }) => [path, text]));
    try {
      const { findings } = await this.#client.check(base, { name: main.path, program: main.text, files }, signal);
      if (!signal.aborted) this.list.set(findings);
    } catch (error) {
      if (signal.aborted) return;
      this.list.set("unknown");
      if (!(error instanceof ApiError)) throw error;
    }
  }
}
