import { useLayoutEffect, useState } from "preact/hooks";

// A canvas comes back blank after its context was lost, as when a laptop wakes.
const RESTORED = ["contextrestored", "webglcontextrestored"];
const RATIO_MILLISECONDS = 250;

/** Call `changed` whenever the pixel ratio changes, as on another screen, until `signal`. */
function watchPixelRatio(changed, signal) {
  // A media query would do, but Chromium does not report every change to one.
  let ratio = devicePixelRatio;
  const timer = setInterval(() => {
    if (ratio !== devicePixelRatio) changed();
    ratio = devicePixelRatio;
  }, RATIO_MILLISECONDS);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/**
 * The size in CSS pixels of the element that `ref` holds, kept up to date. It is also a new object
 * whenever the canvases in that element must be drawn again at the same size.
 */
export function useSize(ref) {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = ref.current;
    const observer = new ResizeObserver(() => {
      const { clientWidth: width, clientHeight: height } = element;
      setSize((old) => (old.width === width && old.height === height ? old : { width, height }));
    });
    observer.observe(element);

    const ending = new AbortController();
    const { signal } = ending;
    // Later, so that three.js has set the context up again first.
    const renew = () => setTimeout(() => setSize((old) => ({ ...old })));
    for (const name of RESTORED) element.addEventListener(name, renew, { capture: true, signal });
    watchPixelRatio(renew, signal);
    return () => {
      observer.disconnect();
      ending.abort();
    };
  }, [ref]);
  return size;
}
