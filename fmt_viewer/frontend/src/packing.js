/** The browser's side of `fmt_viewer._packing`. */

const TYPED_ARRAYS = {
  float64: Float64Array,
  float32: Float32Array,
  int32: Int32Array,
  int8: Int8Array,
  uint32: Uint32Array,
  uint16: Uint16Array,
  uint8: Uint8Array,
};

/** What `packed` was given. Arrays are flat, and have a `shape`. */
export function unpacked({ content, block }) {
  function restore(part) {
    if (Array.isArray(part)) return part.map(restore);
    if (part === null || typeof part !== "object") return part;
    if (!part.dtype) {
      return Object.fromEntries(Object.entries(part).map(([key, item]) => [key, restore(item)]));
    }
    const [Type, shape] = [TYPED_ARRAYS[part.dtype], part.dimensions];
    const length = shape.reduce((product, size) => product * size);
    const array = length
      ? new Type(block.buffer, block.byteOffset + part.offset, length)
      : new Type();
    return Object.assign(array, { shape });
  }
  return restore(JSON.parse(content));
}
