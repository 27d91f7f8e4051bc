/** A file that could not be read: its first rows, and a choice of its coordinate columns. */
import { useState } from "preact/hooks";

export function Unread({ preview: { name, columns, rows }, link }) {
  const [chosen, setChosen] = useState(["", "", ""]);
  const named = chosen.filter(Boolean);
  const ready = chosen[0] && chosen[1] && new Set(named).size === named.length;
  const send = (columns) => link.request({ kind: "columns", columns });
  return (
    <section class="unread" aria-label="First rows">
      <h3>
        <span>The first rows of {name}</span>
        <button
          class="close"
          title="Give up this file"
          aria-label="Give up"
          onClick={() => send([])}
        />
      </h3>
      <div class="scrolling" tabIndex={0}>
        <table>
          <thead>
            <tr>
              {columns.map((column, index) => (
                <th key={index}>{column}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, number) => (
              <tr key={number}>
                {row.map((cell, index) => (
                  <td key={index} title={cell}>
                    {cell}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {columns.length > 1 && (
        <>
          {["x", "y", "z"].map((axis, index) => (
            <label key={axis} class="end" title={`The column that holds ${axis}.`}>
              <b>{axis}</b>
              <select
                aria-label={`Column for ${axis}`}
                value={chosen[index]}
                onChange={(event) => setChosen(chosen.with(index, event.target.value))}
              >
                <option value="">{axis === "z" ? "None: a plane" : "Choose a column"}</option>
                {columns.map((column) => (
                  <option key={column} value={column}>
                    {column}
                  </option>
                ))}
              </select>
            </label>
          ))}
          <button
            class="action primary"
            title="Choose different columns for x and y first."
            disabled={!ready}
            onClick={() => send(named)}
          >
            Read with these columns
          </button>
        </>
      )}
    </section>
  );
}
