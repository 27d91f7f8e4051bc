import { useEffect, useState } from "preact/hooks";

const MILLISECONDS = 300;

/**
 * Whether `condition` has held for a while. Signs of work wait for that: quick work would make
 * them flicker, and a browser that draws in software would take time from the work to show them.
 */
export function useLasting(condition) {
  const [lasted, setLasted] = useState(false);
  useEffect(() => {
    if (!condition) return setLasted(false);
    const timer = setTimeout(setLasted, MILLISECONDS, true);
    return () => clearTimeout(timer);
  }, [condition]);
  return condition && lasted;
}
