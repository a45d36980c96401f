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

/** Keeps large values in IndexedDB, which has far more room than a shelf, but answers later. */
export class Depot {
  #owner;
  /** @type {Promise<IDBDatabase> | undefined} */
  #database;

  /** @param {string} owner as for a shelf */
  constructor(owner) {
    this.#owner = owner;
  }

  /**
   * @param {IDBTransactionMode} mode
   * @param {(store: IDBObjectStore) => IDBRequest} act
   */
  async #transact(mode, act) {
    this.#database ??= new Promise((resolve, reject) => {
      const opening = indexedDB.open("egglogd", 1);
      opening.onupgradeneeded = () => opening.result.createObjectStore("values");
      opening.onsuccess = () => resolve(opening.result);
      opening.onerror = () => reject(opening.error);
    });
    const transaction = (await this.#database).transaction("values", mode);
    const request = act(transaction.objectStore("values"));
    await new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: reject }));
    return request.result;
  }

  /**
   * @template T
   * @param {string} name
   * @param {T} fallback
   * @returns {Promise<T>}
   */
  read(name, fallback) {
    return this.#transact("readonly", (store) => store.get([this.#owner, name])).then((value) => value ?? fallback, () => fallback);
  }

  /**
   * Stores a value, or removes it if it is undefined. Returns false if the browser refuses.
   * @param {string} name
   * @param {unknown} value
   */
  write(name, value) {
    const key = [this.#owner, name];
    return this.#transact("readwrite", (store) => (value === undefined ? store.delete(key) : store.put(value, key))).then(() => true, () => false);
  }
}

/**
 * Removes some values from a tab's shelf if the browser has copied it from another tab. A tab says
 * on its shelf that it is open, and takes that back when it is left, so only a copy finds it said.
 * @param {Shelf} tab
 * @param {string[]} names
 */
export function dropIfDuplicated(tab, names) {
  if (tab.read("inUse", false)) for (const name of names) tab.write(name, undefined);
  tab.write("inUse", true);
  addEventListener("pageshow", () => tab.write("inUse", true));
  addEventListener("pagehide", () => tab.write("inUse", undefined));
}
