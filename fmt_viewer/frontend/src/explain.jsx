/** The method in a few paragraphs, beside a replay of the fit that is on screen. */
import { useEffect, useState } from "preact/hooks";
import { Controls } from "./controls.jsx";
import { Notation } from "./notation.jsx";

const PAUSE_MILLISECONDS = 1100;

const TERMS = [
  [
    "Leaf",
    "A cell that was not split, and a box in the Octree view. Small leaves gather where the " +
      "field is hard to fit.",
  ],
  [
    "L_max",
    "The order of each polynomial. A higher one needs fewer cells, but more samples in each.",
  ],
  [
    "τ",
    "How closely a cell must match its samples to be left alone. Lowering it helps only while " +
      "cells have samples to spare.",
  ],
  ["Grid size", "The number of samples of a test function. More of them let the tree go deeper."],
  [
    "Paper",
    "Each cell adds a polynomial to its parent's. It is fast, but jumps at cell faces, and needs " +
      "samples that are spread at random.",
  ],
  [
    "Blended",
    "Cells overlap, and their fits are mixed smoothly. It is slower, has no jumps, and copes " +
      "with lattices, meshes and drillholes.",
  ],
];

/** Step the `level` control through its options, each once the one before has been seen. */
function useReplay(link, level) {
  const [step, setStep] = useState(null);
  const shown = !link.waiting && link.controls.state !== "busy";
  function go(index) {
    link.change(level, level.options[index][0]);
    setStep(index < level.options.length - 1 ? index : null);
  }
  useEffect(() => {
    if (step === null || !shown) return;
    const next = Math.min(step + 1, level.options.length - 1);
    const timer = setTimeout(() => go(next), PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [step, shown]);
  return [step !== null, () => (step === null ? go(0) : setStep(null))];
}

export function Explain({ link }) {
  const level = link.controls.octree.find(({ name }) => name === "level");
  const [playing, toggle] = useReplay(link, level);
  return (
    <>
      <p>
        One polynomial is fitted to all the samples. Where it misses them by more than τ, its cell
        is split in eight, and each part is fitted in turn.
      </p>
      <button
        class="action primary"
        title="Show the root alone, then add each level."
        disabled={level.disabled}
        onClick={toggle}
      >
        {playing ? "Pause" : "Replay level by level"}
      </button>
      <Controls group={[level]} link={link} />
      {level.disabled && <p class="hint">This fit has one level only, so there is no replay.</p>}
      {TERMS.map(([term, text]) => (
        <p key={term}>
          <b>
            <Notation text={term} />.
          </b>{" "}
          {text}
        </p>
      ))}
    </>
  );
}
