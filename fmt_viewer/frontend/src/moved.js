/** Noticing that a colour scale which follows the fit has moved. */
import { useRef } from "preact/hooks";

/** The span that the scale of `view` had just before, if that was another, on the same `source`. */
export function useMovedFrom(view, source, settled) {
  const last = useRef({}).current;
  if (!view || !settled) return null;
  if (view !== last.view) {
    const [before, now] = [last.view?.colour_bar, view.colour_bar];
    const moved = source === last.source && before?.title === now.title && before.span !== now.span;
    Object.assign(last, { view, source, from: moved ? before.span : null });
  }
  return last.from;
}
