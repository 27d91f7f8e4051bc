import { useEffect, useRef } from "preact/hooks";

/**
 * For settings that follow a drag. A newer setting cancels the work on an older one, so sending
 * every step would draw nothing: the latest is sent whenever the last picture has arrived.
 * @returns {(send: () => void, last?: boolean) => void} the `last` step is sent at once
 */
export function useLive(link) {
  const now = useRef({ idle: true, waiting: null }).current;
  now.idle = !link.waiting && link.controls.state !== "busy";
  function step(send, last = false) {
    now.waiting = now.idle || last ? null : send;
    if (now.waiting) return;
    now.idle = false;
    send();
  }
  useEffect(() => {
    if (now.waiting && now.idle) step(now.waiting);
  });
  return step;
}
