import { Signal } from "../ui/signal.js";

/** Keeps values as JSON in one of the browser's stores, which the user may have turned off or filled. */
export class Shelf {
  #store;
  #prefix;

  /**
   * @param {"localStorage" | "sessionStorage"} store the first lasts, and the second ends with the tab
   * @param {string} owner keeps the values of different tenants apart
   */
  constructor(store, owner) {
    this.#store = store;
    this.#prefix = `egglogd/1/${encodeURIComponent(owner)}/`;
  }

  /**
   * @template T
   * @param {string} name
   * @param {T} fallback
   * @returns {T}
   */
  read(name, fallback) {
    try {
      return JSON.parse(window[this.#store].getItem(this.#prefix + name) ?? "null") ?? fallback;
    } catch {
      return fallback;
    }
  }

  /**
   * Stores a value, or removes it if it is undefined. Returns false if the browser refuses.
   * @param {string} name
   * @param {unknown} value
   */
  write(name, value) {
    try {
      if (value === undefined) window[this.#store].removeItem(this.#prefix + name);
      else window[this.#store].setItem(this.#prefix + name, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  }

  names() {
    try {
      return Object.keys(window[this.#store]).filter((key) => key.startsWith(this.#prefix)).map((key) => key.slice(this.#prefix.length));
    } catch {
      return [];
    }
  }

  /**
   * Returns a signal whose value survives a reload.
   * @template T
   * @param {string} name
   * @param {T} fallback
   */
  signal(name, fallback) {
    const signal = new Signal(this.read(name, fallback));
    signal.follow((value) => {
      // An older value would be wrong beside the others.
      if (!this.write(name, value)) this.write(name, undefined);
    });
    return signal;
  }

  /**
   * Calls a listener with the name of each value that another tab changes.
   * @param {(name: string) => void} listener
   */
  onChange(listener) {
    addEventListener("storage", ({ key }) => {
      if (key?.startsWith(this.#prefix)) listener(key.slice(this.#prefix.length));
    });
  }
}
