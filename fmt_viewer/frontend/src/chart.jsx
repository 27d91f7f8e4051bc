/** A flat plot, as `description.Chart` describes it. */
import { areaY, dot, frame, line, plot, ruleX } from "@observablehq/plot";
import { useLayoutEffect, useRef } from "preact/hooks";
import { useSize } from "./size.js";

const css = (colour) => `rgb(${colour.join()})`;

const MARKS = {
  line: ({ x, y }, stroke) => line(x, { x, y, stroke, strokeWidth: 1.6 }),
  dashes: ({ x, y }, stroke) => line(x, { x, y, stroke, strokeWidth: 1.3, strokeDasharray: "5 4" }),
  dots: ({ x, y }, fill) => dot(x, { x, y, fill, r: x.length > 200 ? 1.6 : 2.4, fillOpacity: 0.7 }),
  band: ({ x, y, y2 }, fill) => areaY(x, { x, y1: y, y2, fill, fillOpacity: 0.2 }),
  rules: ({ x }, stroke) => ruleX(x, { x, stroke, strokeOpacity: 0.45 }),
};

function spell(value) {
  const [rounded, size] = [Number(value.toPrecision(12)), Math.abs(value)];
  const plain = !value || (size >= 1e-3 && size < 1e6);
  return plain ? String(rounded) : rounded.toExponential().replace("+", "");
}

/** A logarithmic axis over many decades is labelled at whole ones. */
function axis(values, log, count) {
  if (!log) return { ticks: count, tickFormat: spell, label: null };
  const powers = values.flatMap((part) => [...(part ?? [])].filter((v) => v > 0).map(Math.log10));
  const high = Math.ceil(Math.max(...powers));
  const low = Math.max(Math.min(Math.floor(Math.min(...powers)), high - 1), high - 12);
  const ticks = [];
  for (let p = high; p >= low; p -= Math.ceil((high - low) / count)) ticks.push(Number(`1e${p}`));
  const domain = [10 ** low, 10 ** high];
  return { type: "log", domain, clamp: true, ticks, tickFormat: spell, label: null };
}

function drawn({ series, log_x, log_y }, size) {
  const all = (...names) => series.flatMap((each) => names.map((name) => each[name]));
  return plot({
    ...size,
    ...{ marginLeft: 52, marginTop: 6, marginRight: 14, marginBottom: 20 },
    style: { font: "inherit", fontSize: "10.5px", background: "none", overflow: "visible" },
    x: axis(all("x"), log_x, Math.max(size.width / 80, 3)),
    y: { ...axis(all("y", "y2"), log_y, 4), grid: true, inset: log_y ? 0 : 4 },
    marks: [
      frame({ strokeOpacity: 0.25 }),
      ...series.map((each) => MARKS[each.kind](each, css(each.colour))),
    ],
  });
}

export function Chart({ chart }) {
  const holder = useRef();
  const size = useSize(holder);
  useLayoutEffect(() => {
    if (size.width && size.height) holder.current.replaceChildren(drawn(chart, size));
  }, [chart, size]);
  return (
    <figure class="plot" aria-label={chart.title}>
      <figcaption>{chart.title}</figcaption>
      <p class="legend">
        {chart.series.map(({ kind, label, colour }) => (
          <span key={label}>
            <i class={kind} style={{ color: css(colour) }} />
            {label}
          </span>
        ))}
      </p>
      <span class="upright">{chart.y_title}</span>
      <div ref={holder} class="chart" />
      <span class="across">{chart.x_title}</span>
    </figure>
  );
}
