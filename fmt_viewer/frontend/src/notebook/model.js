/** As much of Panel's model as the page uses, fed by `_notebook/channel.py`. */
export class CommModel {
  #listeners = new Map();

  /** @param {(message: object) => void} send */
  constructor(send) {
    this.send_msg = send;
  }

  on(name, listener) {
    this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), listener]);
  }

  off(name, listener) {
    const others = this.#listeners.get(name)?.filter((each) => each !== listener);
    this.#listeners.set(name, others ?? []);
  }

  emit(name, ...values) {
    for (const listener of this.#listeners.get(name) ?? []) listener(...values);
  }

  /** Take changed parameters, or a message. A packed one's `block` is an index of `buffers`. */
  take({ changes = {}, message }, buffers) {
    function withBlock(value) {
      if (typeof value?.block !== "number") return value;
      const part = buffers[value.block];
      // A copy, because arrays must start at a multiple of their item's size.
      const block = new Uint8Array(part.buffer ?? part, part.byteOffset, part.byteLength).slice();
      return { ...value, block };
    }
    for (const [name, value] of Object.entries(changes)) this[name] = withBlock(value);
    for (const name of Object.keys(changes)) this.emit(name);
    if (message) this.emit("msg:custom", withBlock(message));
  }
}
