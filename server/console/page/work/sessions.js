import { ApiError, randomId } from "../api/client.js";
import { Signal } from "../ui/signal.js";

/** @import { Session } from "../api/types.js" */

const prefix = "console-";

/**
 * Says whether some console, in this tab or another, has made a session.
 * @param {Session} session
 */
export function isScratch({ sessionId, ephemeral }) {
  return ephemeral && sessionId.startsWith(prefix);
}

/**
 * The session that the views show, and the scratch session in which this tab runs programs.
 * The console changes no session but that one.
 */
export class Sessions {
  #client;
  #openId;
  #scratchId;
  /** It is set again whenever the session may have changed. */
  open = new Signal(/** @type {Session | undefined} */ (undefined));

  /**
   * @param {import("../api/client.js").Client} client
   * @param {import("./storage.js").Shelf} tab
   */
  constructor(client, tab) {
    this.#client = client;
    this.#openId = tab.signal("open", "");
    this.#scratchId = tab.signal("scratch", "");
  }

  get scratchId() {
    return this.#scratchId.value;
  }

  get showsScratch() {
    return this.open.value?.sessionId === this.scratchId;
  }

  /**
   * Shows a session, by default the one that was shown last.
   * @param {string} id
   */
  async show(id = this.#openId.value) {
    try {
      const session = id ? await this.#client.getSession(id) : undefined;
      this.#openId.set(id);
      this.open.set(session);
    } catch (error) {
      if (!isGone(error)) throw error;
      this.#forget(id);
      throw new ApiError({ message: `The session ${id} does not exist. It may have expired, or have ended with the server.` });
    }
  }

  /**
   * Replaces the scratch session by an empty one, or by a fork of another.
   * @param {{base?: string, proofs: boolean}} origin
   */
  async renew({ base, proofs }) {
    const [old, id] = [this.scratchId, prefix + randomId(4)];
    if (base) {
      // The old one stays until the fork exists, because the base may be gone.
      await this.#client.forkSession(base, { newSessionId: id, ephemeral: true });
      if (old && old !== base) await this.#delete(old);
    } else {
      // The old one goes first, because it may hold most of the tenant's memory.
      if (old) await this.#delete(old);
      await this.#client.createSession({ sessionId: id, ephemeral: true, language: { proofs } });
    }
    this.#scratchId.set(id);
    this.#openId.set(id);
  }

  /** @param {string} id */
  async remove(id) {
    await this.#delete(id);
    this.#forget(id);
  }

  /** @param {string} id */
  async #delete(id) {
    try {
      await this.#client.deleteSession(id);
    } catch (error) {
      if (!isGone(error)) throw error;
    }
  }

  /** @param {string} id */
  #forget(id) {
    if (id === this.scratchId) this.#scratchId.set("");
    if (id !== this.#openId.value) return;
    this.#openId.set("");
    this.open.set(undefined);
  }
}

/** @param {unknown} error */
export function isGone(error) {
  return error instanceof ApiError && error.reason === "SESSION_NOT_FOUND";
}
