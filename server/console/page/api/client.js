// The public REST API. No other module calls the server.

import { Signal } from "../ui/signal.js";

/** @import * as Message from "./types.js" */
/** @typedef {{message?: string, details?: {"@type": string, reason?: string}[]}} Status a google.rpc.Status */

/**
 * The server words its refusals for those who program against it. These are for the console's users.
 * @type {Record<string, ((id: string, message: string) => string) | undefined>}
 */
const wordings = {
  SESSION_NOT_FOUND: (id) => `The session ${id} does not exist. It may have expired, have been deleted, or have ended with the server.`,
  UNAUTHENTICATED: () => "The server no longer accepts your key.",
  SESSION_QUOTA: (_, message) => `No session can be made, because ${message}.`,
  STALE_HANDLE: () => "Another client has changed this session. Press Refresh at the top.",
  DRAINING: () => "The server is shutting down. Try again once it is back.",
  STORE_UNAVAILABLE: (_, message) => `The server cannot use its store: ${message.replace(" with the same request_id", "")}.`,
};

/** A call that the server has refused, or that did not reach it. */
export class ApiError extends Error {
  /**
   * @param {Status} status
   * @param {string} sessionId that of the call, if it has one
   */
  constructor({ message = "", details = [] }, sessionId = "") {
    const reason = details.find((d) => d.reason)?.reason ?? "";
    super(wordings[reason]?.(sessionId, message) ?? message);
    /** @type {(type: string) => unknown} */
    const detail = (type) => details.find((d) => d["@type"].endsWith(type));
    this.reason = reason;
    this.sessionId = sessionId;
    this.diagnostic = /** @type {Message.Diagnostic | undefined} */ (detail(".Diagnostic"));
    this.explanation = /** @type {Message.Explanation | undefined} */ (detail(".Explanation"));
  }
}

/** A call that has got no answer. */
export class Unreachable extends ApiError {}

/**
 * Turns a failure of the network into an ApiError.
 * @template T
 * @param {Promise<T>} transfer
 */
async function delivered(transfer) {
  try {
    return await transfer;
  } catch (error) {
    throw error instanceof TypeError ? new Unreachable({ message: "The server cannot be reached. Is it still running?" }) : error;
  }
}

/** @type {(id: string, verb?: string) => string} */
const session = (id, verb) => `sessions/${encodeURIComponent(id)}${verb ? `:${verb}` : ""}`;

export class Client {
  #headers;
  /** The latest call that the server has refused. Some refusals concern the whole page, and not only the caller. */
  refusal = new Signal(/** @type {ApiError | undefined} */ (undefined));

  /**
   * @param {string} key empty for a server that asks for none
   * @param {string} affinity keeps the calls on one replica, which ephemeral sessions need
   */
  constructor(key, affinity) {
    this.#headers = { "egglogd-affinity": affinity, ...(key && { Authorization: `Bearer ${key}` }) };
  }

  /**
   * @param {string} path
   * @param {object} [body] makes it a POST
   * @param {AbortSignal} [signal]
   * @param {string} method
   */
  async #send(path, body, signal, method = body ? "POST" : "GET") {
    const raw = body instanceof Blob;
    const response = await delivered(fetch(new URL(`../v1/${path}`, location.href), {
      method, signal, cache: "no-store",
      headers: { ...this.#headers, "Content-Type": raw ? "application/octet-stream" : "application/json" },
      body: raw ? body : JSON.stringify(body),
    }));
    if (response.ok) return response;
    const status = await response.json().catch(() => ({ message: `The server has answered with the status ${response.status}.` }));
    throw this.#refused(path, status.error ?? status);
  }

  /**
   * @param {string} path
   * @param {Status} status
   */
  #refused(path, status) {
    const error = new ApiError(status, decodeURIComponent(path.match(/^sessions\/([^:]*)/)?.[1] ?? ""));
    this.refusal.set(error);
    return error;
  }

  /**
   * @template Reply
   * @param {string} path
   * @param {object} [body]
   * @param {AbortSignal} [signal]
   * @returns {Promise<Reply>}
   */
  async #call(path, body, signal) {
    return delivered((await this.#send(path, body, signal)).json());
  }

  /**
   * @template Reply
   * @param {string} path
   * @param {object} body
   * @param {AbortSignal} [signal]
   * @returns {AsyncGenerator<Reply>}
   */
  async *#stream(path, body, signal) {
    const reader = (await this.#send(path, body, signal)).body?.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let part; reader && !(part = await delivered(reader.read())).done; ) {
      const lines = part.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? "";
      for (const line of lines.filter(Boolean)) {
        const { result, error } = JSON.parse(line);
        if (error) throw this.#refused(path, error);
        yield result;
      }
    }
  }

  /** @type {(signal?: AbortSignal) => Promise<Message.Usage>} */
  usage = (signal) => this.#call("usage", undefined, signal);

  /** @type {(pageSize: number, pageToken: string, signal: AbortSignal) => Promise<Message.SessionPage>} */
  listSessions = (pageSize, pageToken, signal) => this.#call(`sessions?${new URLSearchParams({ pageSize: String(pageSize), pageToken })}`, undefined, signal);

  /** @type {(id: string) => Promise<Message.Session>} */
  getSession = (id) => this.#call(session(id));

  /** @type {(request: object) => Promise<unknown>} */
  createSession = (request) => this.#call("sessions", request);

  /** @type {(id: string, request: object) => Promise<unknown>} */
  forkSession = (id, request) => this.#call(session(id, "fork"), request);

  /** @type {(id: string) => Promise<unknown>} */
  deleteSession = async (id) => delivered((await this.#send(session(id), undefined, undefined, "DELETE")).json());

  /** @type {(id: string, signal: AbortSignal) => Promise<Blob>} */
  saveSnapshot = async (id, signal) => delivered((await this.#send(session(id, "snapshot"), undefined, signal)).blob());

  /** @type {(file: Blob, request: Record<string, string>, signal: AbortSignal) => Promise<unknown>} */
  loadSnapshot = (file, request, signal) => this.#call(`sessions:load?${new URLSearchParams(request)}`, file, signal);

  /** @type {(id: string, request: object, signal?: AbortSignal) => AsyncGenerator<Message.RunEvent>} */
  run = (id, request, signal) => this.#stream(session(id, "runStream"), request, signal);

  /** @type {(id: string) => Promise<unknown>} */
  interrupt = (id) => this.#call(session(id, "interrupt"), {});

  /** @type {(id: string, request: object, signal: AbortSignal) => AsyncGenerator<Message.Bindings>} */
  query = (id, request, signal) => this.#stream(session(id, "query"), request, signal);

  /** @type {(id: string, query: string, signal: AbortSignal) => Promise<Message.Explanation>} */
  explain = (id, query, signal) => this.#call(session(id, "explain"), { query }, signal);

  /** @type {(id: string | undefined, request: object, signal: AbortSignal) => Promise<{findings: Message.Finding[]}>} */
  check = (id, request, signal) => this.#call(id ? session(id, "check") : "check", request, signal);

  /** @type {(id: string, signal: AbortSignal) => Promise<Message.Verification>} */
  verify = (id, signal) => this.#call(session(id, "verify"), {}, signal);

  /** @type {(name: string, program: string) => Promise<{program: string}>} */
  format = (name, program) => this.#call("format", { name, program });

  /** @type {(id: string, signal: AbortSignal) => Promise<Message.Schema>} */
  schema = (id, signal) => this.#call(session(id, "schema"), undefined, signal);

  /** @type {(id: string, request: object, signal: AbortSignal) => Promise<Message.RowPage>} */
  listRows = (id, request, signal) => this.#call(session(id, "listRows"), { cheapest: true, omitTerms: true, ...request }, signal);

  /** @type {(id: string, request: object, signal: AbortSignal) => Promise<Message.Exploration>} */
  explore = (id, request, signal) => this.#call(session(id, "explore"), { cheapest: true, omitTerms: true, ...request }, signal);

  /** @type {(id: string, request: object, signal: AbortSignal) => Promise<Message.Exploration>} */
  evaluate = (id, request, signal) => this.#call(session(id, "evaluate"), { cheapest: true, ...request }, signal);
}

/**
 * Returns a file of the folder of examples, which comes with the page.
 * @param {string} name
 */
export async function fetchExample(name) {
  const response = await delivered(fetch(`examples/${encodeURIComponent(name)}`));
  if (!response.ok) throw new ApiError({ message: `The server has no example ${name}.` });
  return delivered(response.text());
}

/** @param {number} length in bytes */
export function randomId(length) {
  return Array.from(crypto.getRandomValues(new Uint8Array(length)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
