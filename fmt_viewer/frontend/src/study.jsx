/** The convergence study: its options, and two plots that fill in as it runs. */
import { dot, gridX, gridY, line, plot, ruleY, text } from "@observablehq/plot";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Controls } from "./controls.jsx";
import { Notation } from "./notation.jsx";
import { useParameter } from "./server.js";
import { useSize } from "./size.js";

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999"];
const FILES = { "study.csv": "Table (CSV)", "study.pdf": "Plot (PDF)", "study.png": "Plot (PNG)" };
const SYMBOLS = { paper: "circle", blended: "triangle" };

/** Whole decades around `values`, with at most about six ticks. */
function logAxis(values, format) {
  const low = Math.floor(Math.log10(Math.min(...values)));
  const high = Math.max(Math.ceil(Math.log10(Math.max(...values))), low + 1);
  const step = Math.ceil((high - low + 1) / 6);
  const ticks = [];
  for (let power = high; power >= low; power -= step) ticks.push(10 ** power);
  const tickFormat = (value) => format(Math.round(Math.log10(value)));
  return { type: "log", domain: [10 ** low, 10 ** high], ticks, tickFormat, label: null };
}

function chart({ rows, published, orders }, measure, size, load) {
  const shown = rows.filter((row) => row[measure] > 0 && row.n_nodes > 0);
  const x = logAxis([1, 100, ...shown.map((row) => row.n_nodes)], (power) =>
    (10 ** power).toLocaleString("en"),
  );
  const y = logAxis(
    [0.1, 0.01, ...[...shown, ...published].map((row) => row[measure])],
    (power) => `1e${power}`,
  );
  const place = { x: "n_nodes", y: measure };
  const colour = (row) => COLOURS[orders.indexOf(row.l_max) % COLOURS.length];
  // The two lines can be close together, so one is named above and the other below.
  const quoted = (result, index) =>
    text([result], { y: measure, text: "label", frameAnchor: "left", dx: 4, dy: index ? 8 : -7 });

  function clickable(index, scales, values, dimensions, context, next) {
    const group = next(index, scales, values, dimensions, context);
    [...group.children].forEach((mark, place) => {
      const row = shown[index[place]];
      mark.setAttribute("role", "button");
      mark.setAttribute("tabindex", "0");
      mark.setAttribute("aria-label", row.label);
      mark.addEventListener("click", () => load(row));
      mark.addEventListener("keydown", ({ key }) => ["Enter", " "].includes(key) && load(row));
    });
    return group;
  }

  return plot({
    ...size,
    marginLeft: 44,
    marginTop: 12,
    marginRight: 22,
    marginBottom: 22,
    style: { font: "inherit", fontSize: "11px", background: "none" },
    x: { ...x, insetLeft: 8 },
    y,
    color: { type: "identity" },
    marks: [
      gridX(x.ticks),
      gridY(y.ticks),
      ruleY(published, { y: measure, strokeDasharray: "4 3", strokeOpacity: 0.6 }),
      ...published.map(quoted),
      line(shown, { ...place, z: "series", stroke: colour, strokeWidth: 1.2, strokeOpacity: 0.6 }),
      dot(shown, {
        ...place,
        r: 4.5,
        fill: colour,
        stroke: "var(--panel)",
        symbol: (row) => SYMBOLS[row.method],
        title: "label",
        render: clickable,
      }),
    ],
  });
}

function Chart({ study, measure, title, load }) {
  const holder = useRef();
  const size = useSize(holder);
  const latest = useRef();
  latest.current = load;
  useLayoutEffect(() => {
    if (!size.width) return;
    holder.current.replaceChildren(chart(study, measure, size, (row) => latest.current(row)));
  }, [study.rows.length, study.serial, size]);
  return (
    <figure aria-label={`${title} against nodes`}>
      <figcaption>
        <Notation text={`${title} against nodes`} />
      </figcaption>
      <div ref={holder} class="chart" />
    </figure>
  );
}

export function Study({ model, link }) {
  const study = useParameter(model, "study");
  const { controls } = link;
  if (controls.samples) {
    return <p class="hint">A study needs the true error. Choose a test function under Data.</p>;
  }
  const load = (row) => link.request({ kind: "set", settings: row.settings });
  const start = { kind: "study", options: link.optionsOf(controls.study) };
  return (
    <div class="study">
      <div class="options">
        <Controls group={controls.study} link={link} />
        <button
          class={study.running ? "action" : "action primary"}
          title="Fit the current function with every combination of these settings."
          onClick={() => link.request(study.running ? { kind: "stop study" } : start)}
        >
          {study.running ? "Cancel study" : "Run study"}
        </button>
        <p class="hint" role="status" aria-label="Study">
          {study.text}
        </p>
        {study.rows.length > 0 && (
          <div class="row thirds" role="group" aria-label="Download the study">
            {Object.entries(FILES).map(([name, label]) => (
              <button
                key={name}
                class="action"
                onClick={() => link.request({ kind: "study file", name })}
              >
                {label}
              </button>
            ))}
          </div>
        )}
      </div>
      <div class="charts">
        <Chart study={study} measure="e_rms" title="E_rms" load={load} />
        <Chart study={study} measure="e_max" title="E_∞" load={load} />
        <p class="legend">
          {study.orders.map((order, index) => (
            <span key={order}>
              <i style={{ background: COLOURS[index % COLOURS.length] }} />
              <Notation text={`L_max ${order}`} />
            </span>
          ))}
          <span>● paper ▲ blended</span>
          <span>Lines join grid sizes. Click a point to load it.</span>
        </p>
      </div>
    </div>
  );
}
