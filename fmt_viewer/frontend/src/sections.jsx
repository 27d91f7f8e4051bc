/** What opens on demand at the side of the picture. */
import { useRef } from "preact/hooks";
import { Chart } from "./chart.jsx";
import { Controls } from "./controls.jsx";
import { Explain } from "./explain.jsx";
import { Export } from "./export.jsx";
import { Notation } from "./notation.jsx";
import { Probe } from "./probe.jsx";
import { Study } from "./study.jsx";
import { Transfer } from "./transfer.jsx";
import { Unread } from "./unread.jsx";

function Presets({ link }) {
  return link.controls.presets.map(([label, help], index) => (
    <button key={label} class="preset" onClick={() => link.request({ kind: "preset", index })}>
      <b>{label}</b>
      <span>
        <Notation text={help} />
      </span>
    </button>
  ));
}

function Data({ link, scene, actions }) {
  const picker = useRef();
  const { preview } = link.controls;
  const limit = link.controls.limits.upload / 1e6;
  return (
    <>
      <button class="drop" title="A table or a mesh" onClick={() => picker.current.click()}>
        <b>Open a file…</b>
        <span>or drop a table, a mesh, a zip or a saved model on the page, up to {limit} MB</span>
      </button>
      <input
        ref={picker}
        type="file"
        hidden
        onChange={(event) => {
          actions.upload(event.target.files[0]);
          event.target.value = "";
        }}
      />
      {preview && <Unread key={preview.name} preview={preview} link={link} />}
      <Controls group={link.controls.data} link={link} />
      {scene?.notes.map(([title, notes]) => (
        <details key={title}>
          <summary>
            {title} ({notes.length})
          </summary>
          <ul class="notes" aria-label={title}>
            {notes.map((note) => (
              <li key={note}>{note}</li>
            ))}
          </ul>
        </details>
      ))}
    </>
  );
}

function Errors({ link, scene }) {
  return (
    <>
      <Controls group={link.controls.error} link={link} />
      {scene?.about_next && (
        <>
          <p class="hint">{scene.about_next}</p>
          <button class="action" onClick={() => link.request({ kind: "next table" })}>
            Download the places (CSV)
          </button>
        </>
      )}
      {scene?.validation && <Chart chart={scene.validation} />}
      {scene && <p class="hint">{scene.about_errors}</p>}
    </>
  );
}

const group =
  (name) =>
  ({ link }) => <Controls group={link.controls[name]} link={link} />;

/** For each section: its component, and the help for the button that opens it. */
export const SECTIONS = {
  Presets: [Presets, "The paper's figures, and other places to start"],
  Data: [Data, "Test functions, sampling, noise, or your own file"],
  Display: [group("display"), "Views, isovalues, colours, resolution and axes"],
  Slice: [group("slice"), "A plane at any angle; clipping, arrows and streamlines"],
  Probe: [Probe, "The value at a point, and along a line"],
  Error: [Errors, "Where the result can be trusted"],
  Octree: [group("octree"), "Replay the levels; colour, filter and cut the tree"],
  Study: [Study, "Error against nodes, over many settings"],
  Transfer: [Transfer, "Carry the field onto a mesh or a table of points"],
  Export: [Export, "Pictures, meshes, the model, and Python for this view"],
  About: [Explain, "How the method works, with a replay of this fit"],
};
