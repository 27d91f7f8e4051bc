/** Our own wording, with L_max, E_rms and E_∞ set with subscripts. */
export function Notation({ text }) {
  return text
    .split(/(?<=\b[LE])_(max|rms|∞)/)
    .map((part, index) => (index % 2 ? <sub key={index}>{part}</sub> : part));
}
