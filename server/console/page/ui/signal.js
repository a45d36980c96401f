/**
 * A value that tells its listeners when it is set.
 * @template T
 */
export class Signal {
  /** @type {((value: T) => void)[]} */
  #listeners = [];

  /** @param {T} value */
  constructor(value) {
    this.value = value;
  }

  /** @param {T} value */
  set(value) {
    this.value = value;
    for (const listener of this.#listeners) listener(value);
  }

  /** @param {(value: T) => void} listener */
  listen(listener) {
    this.#listeners.push(listener);
  }

  /**
   * Calls the listener now, and after every change.
   * @param {(value: T) => void} listener
   */
  follow(listener) {
    this.listen(listener);
    listener(this.value);
  }
}
