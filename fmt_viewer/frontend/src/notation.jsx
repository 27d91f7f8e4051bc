/** Our own wording has L_max, E_rms and E_∞ in it, which are set with subscripts. */

/** `text` in parts, of which every second one is a subscript. */
export const splitSubscripts = (text) => text.split(/(?<=\b[LE])_(max|rms|∞)/);

export function Notation({ text }) {
  return splitSubscripts(text).map((part, index) =>
    index % 2 ? <sub key={index}>{part}</sub> : part,
  );
}
