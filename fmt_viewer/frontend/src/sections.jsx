/** What opens on demand at the side of the picture. */
import { useRef, useState } from "preact/hooks";
import { Controls } from "./controls.jsx";
import { Notation } from "./notation.jsx";
import { Study } from "./study.jsx";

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
  const limit = link.controls.limits.upload / 1e6;
  return (
    <>
      <button class="drop" title="A table or a mesh" onClick={() => picker.current.click()}>
        <b>Open a file…</b>
        <span>or drop a table or a mesh on the page, up to {limit} MB</span>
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
      <Controls group={link.controls.data} link={link} />
      {scene?.notes.length > 0 && (
        <ul class="notes" aria-label="What was read">
          {scene.notes.map((note) => (
            <li key={note}>{note}</li>
          ))}
        </ul>
      )}
    </>
  );
}

function Copy({ text, label, help }) {
  const [copied, setCopied] = useState(null);
  async function copy(event) {
    if (navigator.clipboard) await navigator.clipboard.writeText(text);
    else {
      // Pages served over plain HTTP to another machine have no clipboard interface.
      const area = Object.assign(document.createElement("textarea"), { value: text });
      event.currentTarget.after(area);
      area.select();
      document.execCommand("copy");
      area.remove();
    }
    setCopied(text);
  }
  return (
    <button class="action" title={help} aria-label={label} onClick={copy}>
      {copied === text ? "Copied" : label}
    </button>
  );
}

function Export({ link, actions }) {
  const { controls } = link;
  return (
    <>
      <Controls group={controls.picture} link={link} />
      <button
        class="action primary"
        title="The settings and errors are also stored in the PNG's metadata."
        onClick={() => actions.savePicture(link.optionsOf(controls.picture))}
      >
        Download picture
      </button>
      <h3>Data</h3>
      <div class="row">
        {controls.downloads.map(([name, label, help]) => (
          <button
            key={name}
            class="action"
            title={help}
            onClick={() => link.request({ kind: "download", name })}
          >
            {label}
          </button>
        ))}
      </div>
      <h3>Share</h3>
      <div class="row">
        <Copy text={controls.python} label="Copy Python" help="Code that reproduces this view." />
        {controls.query !== null && (
          <Copy
            text={new URL(`?${controls.query}`, location).href}
            label="Copy link"
            help="The address holds the settings and the camera."
          />
        )}
      </div>
      <pre tabIndex={0} aria-label="Python for this view">
        {controls.python}
      </pre>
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
  Display: [group("display"), "Views, isovalues, resolution and axes"],
  Error: [group("error"), "Where the error is: isosurfaces and a slice"],
  Octree: [group("octree"), "Replay the levels; colour, filter and cut the tree"],
  Study: [Study, "Error against nodes, over many settings"],
  Export: [Export, "Pictures, meshes, the model, and Python for this view"],
};
