/** The Transfer section: a target is dropped, seen with the field on it, and downloaded. */
import { useRef } from "preact/hooks";
import { Controls } from "./controls.jsx";

function Chosen({ target, link }) {
  const change = (at_cells) => link.request({ kind: "change target", at_cells });
  const options = link.optionsOf(target.options);
  return (
    <>
      <h3 class="target">
        <span>{target.name}</span>
        <button
          class="close"
          title="Remove the target"
          aria-label="Remove the target"
          onClick={() => change(null)}
        />
      </h3>
      {target.doubts.map((doubt) => (
        <p key={doubt} class="notice warning" role="alert">
          {doubt}
        </p>
      ))}
      {target.at_cells !== null && (
        <div class="buttons choice" role="radiogroup" aria-label="Values at">
          {["Points", "Cells"].map((label, index) => (
            <label key={label}>
              <input
                type="radio"
                checked={target.at_cells === Boolean(index)}
                onChange={() => change(Boolean(index))}
              />
              <span>{label}</span>
            </label>
          ))}
        </div>
      )}
      <Controls group={link.controls.transfer} link={link} />
      <Controls group={target.options} link={link} />
      <div class="row">
        {target.formats.map((format, index) => (
          <button
            key={format}
            class={index ? "action" : "action primary"}
            title="The target with all that it had, and the field."
            onClick={() => link.request({ kind: "transfer", format, options })}
          >
            Download {format.slice(1).toUpperCase()}
          </button>
        ))}
      </div>
      {target.report.length > 0 && (
        <pre class="report" tabIndex={0} aria-label="Report of the transfer">
          {target.report.map(([line, isRow], index) => (
            // The rows of a table are not wrapped.
            <div key={index} class={isRow ? "" : "prose"}>
              {line}
            </div>
          ))}
        </pre>
      )}
    </>
  );
}

export function Transfer({ link, actions }) {
  const picker = useRef();
  const { target } = link.controls;
  return (
    <>
      <button
        class="drop"
        title="A mesh, or a table of points"
        onClick={() => picker.current.click()}
      >
        <b>Open a target…</b>
        <span>or drop a mesh or a table of points, to carry the field onto it</span>
      </button>
      <input
        ref={picker}
        type="file"
        hidden
        onChange={(event) => {
          actions.upload(event.target.files[0], "target");
          event.target.value = "";
        }}
      />
      {target ? (
        <Chosen target={target} link={link} />
      ) : (
        <Controls group={link.controls.transfer} link={link} />
      )}
    </>
  );
}
