/** Stepping through a series of times, each step once the last is on screen. */
import { useEffect, useState } from "preact/hooks";

const PAUSE_MILLISECONDS = 400;

export function Play({ link }) {
  const [playing, setPlaying] = useState(false);
  const { times, state, data } = link.controls;
  const now = data.find(({ name }) => name === "time")?.value;
  const ready = playing && state === "current" && !link.waiting;
  useEffect(() => {
    if (state === "failed") setPlaying(false);
    if (!ready) return;
    const next = times[(times.indexOf(now) + 1) % times.length];
    const timer = setTimeout(() => link.set("time", next), PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [ready, now, state]);
  return (
    <>
      <button
        title="Step through the times, on one colour scale."
        onClick={() => setPlaying(!playing)}
      >
        {playing ? "Pause" : "Play"}
      </button>
      <span>time {Number(Number(now).toPrecision(6))}</span>
    </>
  );
}
