/** Asking what the value is: under the pointer, at a point, and along a line. */
import { useRef, useState } from "preact/hooks";
import { Chart } from "./chart.jsx";
import { Controls } from "./controls.jsx";
import { useMessage } from "./server.js";

// An answer that takes longer than this has been lost with the connection.
const PATIENCE_MILLISECONDS = 3000;

/**
 * The pointer's questions. One is on its way at a time, and every click waits its turn,
 * but only the newest hover.
 * A question's purpose is "hover", "point", or the end of the line that it picks: "A" or "B".
 */
export function useProbe(model, link) {
  const [hover, setHover] = useState(null);
  const [picking, setPicking] = useState(null);
  const [partial, setPartial] = useState(["", ""]);
  const now = useRef({ sentAt: -Infinity, waiting: [], pixel: null }).current;
  const line = link.onItsWay("line") ?? link.controls.line;
  const parts = line ? line.split(",") : null;
  const ends = parts ? [parts.slice(0, 3).join(), parts.slice(3).join()] : partial;
  // A second click or answer can come before the page is drawn again.
  Object.assign(now, { ends, picking });

  function ask(question) {
    if (performance.now() - now.sentAt < PATIENCE_MILLISECONDS) {
      now.waiting = [...now.waiting.filter(({ purpose }) => purpose !== "hover"), question];
      return;
    }
    now.sentAt = performance.now();
    model.send_msg({ kind: "probe", ...question });
  }

  function setEnds(texts) {
    now.ends = texts;
    setPartial(texts);
    const whole = texts.every((text) => text.trim());
    if (whole || parts) link.set("line", whole ? texts.join() : "");
  }

  useMessage(model, "reading", ({ purpose, reading }) => {
    now.sentAt = -Infinity;
    if (now.waiting.length) ask(now.waiting.shift());
    if (purpose === "hover") return setHover(reading && now.pixel && { ...reading, ...now.pixel });
    if (!reading) return;
    if (purpose === "point") return link.set("probe", reading.point.join());
    setEnds(now.ends.with(purpose === "A" ? 0 : 1, reading.point.join()));
  });

  return {
    ...{ hover, picking, setPicking, ends, setEnds },
    /** The pointer is over `place`, or over nothing. */
    point(place, pixel) {
      now.pixel = place && pixel;
      if (place) ask({ ...place, purpose: "hover" });
      else setHover(null);
    },
    click(place) {
      ask({ ...place, purpose: now.picking ?? "point" });
      now.picking = now.picking === "A" && !now.ends[1] ? "B" : null;
      setPicking(now.picking);
    },
  };
}

export function Rows({ rows }) {
  return (
    <dl class="rows">
      {rows.map(([name, text], index) => (
        <div key={index}>
          <dt>{name}</dt>
          <dd>{text}</dd>
        </div>
      ))}
    </dl>
  );
}

function End({ name, index, probe }) {
  const [typed, setTyped] = useState(null);
  return (
    <div class="end">
      <b>{name}</b>
      <input
        type="text"
        aria-label={`Point ${name}`}
        title={`The x, y and z of the line's ${index ? "end" : "start"}.`}
        placeholder="x, y, z"
        value={typed ?? probe.ends[index].replaceAll(/, */g, ", ")}
        onInput={(event) => setTyped(event.target.value)}
        onChange={(event) => {
          setTyped(null);
          probe.setEnds(probe.ends.with(index, event.target.value));
        }}
      />
      <button
        class="action"
        title="Then click a surface, a slice or a sample."
        aria-label={`Pick ${name}`}
        aria-pressed={probe.picking === name}
        onClick={() => probe.setPicking(probe.picking === name ? null : name)}
      >
        Pick
      </button>
    </div>
  );
}

export function Probe({ link, scene, probe }) {
  return (
    <>
      <p class="hint">
        Point at a surface, a slice or a sample. Click to keep the point, or type it.
      </p>
      <Controls group={link.controls.probe} link={link} />
      {scene?.probe && (
        <section aria-label="Reading" aria-live="polite">
          <Rows rows={scene.probe.rows} />
        </section>
      )}
      <h3>Plot along a line</h3>
      <End name="A" index={0} probe={probe} />
      <End name="B" index={1} probe={probe} />
      <button
        class="action"
        title="From the domain's lowest corner to its highest."
        onClick={() => scene && probe.setEnds(scene.corners.map((corner) => corner.join()))}
      >
        Corner to corner
      </button>
      {probe.picking && (
        <p class="hint" role="status">
          Click a surface, a slice or a sample to place {probe.picking}.
        </p>
      )}
    </>
  );
}

/** The plots along the line, under the views. */
export function LinePlots({ charts, link, probe }) {
  const options = { picture_width: "170mm", picture_dpi: "300", picture_text: "8" };
  const download = (format) =>
    link.request(
      format === "csv"
        ? { kind: "line table" }
        : { kind: "figure", chart: "line", format, options },
    );
  return (
    <section class="along" aria-label="Along the line">
      {charts.map((chart) => (
        <Chart key={chart.name} chart={chart} />
      ))}
      <div class="saving">
        <button
          class="close"
          title="Remove the line"
          aria-label="Remove the line"
          onClick={() => probe.setEnds(["", ""])}
        />
        {["csv", "png", "pdf", "svg"].map((format) => (
          <button
            key={format}
            class="action"
            title={format === "csv" ? "Download the values." : "Download the plot as a figure."}
            aria-label={`Download the line as ${format.toUpperCase()}`}
            onClick={() => download(format)}
          >
            {format.toUpperCase()}
          </button>
        ))}
      </div>
    </section>
  );
}
