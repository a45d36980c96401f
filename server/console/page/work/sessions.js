import { ApiError, randomId } from "../api/client.js";
import { Signal } from "../ui/signal.js";

/** @import { Session } from "../api/types.js" */

const prefix = "console-";

/**
 * Says whether some console, in this tab or another, has made a session.
 * @param {Session} session
 */
export function isFromAConsole({ sessionId, ephemeral }) {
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
  /** Why no session is open, if the one that was has ended behind the user's back. */
  loss = "";

  /**
   * @param {import("../api/client.js").Client} client
   * @param {import("./storage.js").Shelf} tab
   */
  constructor(client, tab) {
    this.#client = client;
    this.#openId = tab.signal("open", "");
    this.#scratchId = tab.signal("scratch", "");
    client.refusal.listen((error) => error && isGone(error) && this.#forget(error.sessionId, error.message));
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
    const session = id ? await this.#client.getSession(id) : undefined;
    if (session) this.loss = "";
    this.#openId.set(id);
    this.open.set(session);
  }

  /** Shows the open session anew if another client has changed its rules or the sizes of its tables. */
  async catchUp() {
    const known = this.open.value;
    if (!known) return;
    // If the call fails, so do those of the views, which say why.
    const session = await this.#client.getSession(known.sessionId).catch(() => known);
    /** @param {Session} state */
    const summary = ({ createTime, rows, tables, rulesDigest }) => JSON.stringify([createTime, rows, tables, rulesDigest]);
    if (this.open.value === known && summary(session) !== summary(known)) this.open.set(session);
  }

  /**
   * Replaces the scratch session by an empty one, or by a fork of another.
   * @param {{base?: string, proofs: boolean}} origin
   */
  async renew({ base, proofs }) {
    const [old, id] = [this.scratchId, prefix + randomId(4)];
    // The old one is all that is left of a base that has gone.
    if (base) {
      await this.#client.getSession(base).catch((error) => {
        throw isGone(error) ? new ApiError({ message: `${error.message} This program runs on a fork of it. Fork another session, and copy the program there.` }) : error;
      });
    }
    // It goes first, because it may hold most of the tenant's memory, or the last place in its quota of sessions.
    this.#scratchId.set("");
    if (old && old !== base) {
      if (old === this.#openId.value) this.#openId.set("");
      await this.#delete(old).catch((error) => {
        this.#scratchId.set(old);
        this.#openId.set(old);
        throw error;
      });
    }
    if (base) await this.#client.forkSession(base, { newSessionId: id, ephemeral: true });
    else await this.#client.createSession({ sessionId: id, ephemeral: true, language: { proofs } });
    this.#scratchId.set(id);
    this.#openId.set(id);
  }

  /**
   * Makes a session from a snapshot, and returns its id. It is not stored, since the user has the file.
   * @param {Blob} file
   * @param {AbortSignal} signal
   */
  async load(file, signal) {
    const id = `${prefix}snapshot-${randomId(4)}`;
    await this.#client.loadSnapshot(file, { sessionId: id, ephemeral: "true" }, signal);
    return id;
  }

  /** @param {string} id */
  async remove(id) {
    await this.#delete(id);
    this.#forget(id, "");
  }

  /** @param {string} id */
  async #delete(id) {
    try {
      await this.#client.deleteSession(id);
    } catch (error) {
      if (!isGone(error)) throw error;
    }
  }

  /**
   * @param {string} id
   * @param {string} loss
   */
  #forget(id, loss) {
    if (id === this.scratchId) this.#scratchId.set("");
    if (id !== this.#openId.value) return;
    this.loss = loss;
    this.#openId.set("");
    this.open.set(undefined);
  }
}

/** @param {unknown} error */
export function isGone(error) {
  return error instanceof ApiError && error.reason === "SESSION_NOT_FOUND";
}
