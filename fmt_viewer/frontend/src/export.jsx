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

/** The values of all the picture's controls, by name. */
const pictureOptions = (link) => link.optionsOf(Object.values(link.controls.picture).flat());

/** A button for a figure that Python draws: of the views, or of the chart that is named. */
export function FigureButton({ link, format, chart = null, label, help }) {
  const send = () => link.request({ kind: "figure", format, chart, options: pictureOptions(link) });
  return (
    <button class="action" title={help} onClick={send}>
      {label}
    </button>
  );
}

export function Export({ link, actions }) {
  const { controls } = link;
  const { all, lettering, screen, print } = controls.picture;
  return (
    <>
      <Controls group={all} link={link} />
      <details>
        <summary>Titles and labels</summary>
        <Controls group={lettering} link={link} />
      </details>
      <h3>For a screen</h3>
      <Controls group={screen} link={link} />
      <div class="row">
        <button
          class="action primary"
          title="A PNG. The settings and errors are also stored in its metadata."
          onClick={() => actions.savePicture(pictureOptions(link))}
        >
          Download picture
        </button>
        <FigureButton
          link={link}
          format="html"
          label="Interactive (HTML)"
          help="One file that can be turned and zoomed, with no server and no network."
        />
      </div>
      <h3>For print</h3>
      <Controls group={print} link={link} />
      <div class="row thirds">
        {["pdf", "svg", "png"].map((format) => (
          <FigureButton
            key={format}
            {...{ link, format }}
            label={`Figure (${format.toUpperCase()})`}
            help={format === "png" ? "All in pixels." : "Text, axes and colour bars are vectors."}
          />
        ))}
      </div>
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
