/** The Export section: pictures, data, and the ways to share a view. */
import { useState } from "preact/hooks";
import { Controls } from "./controls.jsx";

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

export function Export({ link, actions }) {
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
