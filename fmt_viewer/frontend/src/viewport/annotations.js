/** The flat parts of the picture, on a 2-D canvas under the WebGL one: titles, axes, colour bars. */
import { FONT } from "../theme.js";
import { drawAxes } from "./axes.js";
import { project } from "./camera.js";

/** `text`, shortened until it fits in `width` pixels. */
function fitted(context, text, width) {
  let kept = text.slice(0, 200);
  while (kept.length > 1 && context.measureText(kept).width > width) kept = `${kept.slice(0, -2)}…`;
  return kept;
}

function drawTitle(context, { view, plot, x, y, width }, palette) {
  const middle = plot.x + plot.width / 2;
  context.textAlign = "center";
  context.textBaseline = "alphabetic";
  context.font = `600 14px ${FONT}`;
  context.fillStyle = palette.ink;
  context.fillText(view.title, middle, y + 23);
  context.font = `12px ${FONT}`;
  context.fillStyle = palette.muted;
  const room = 2 * Math.min(middle - x, x + width - middle) - 16;
  const isLong = context.measureText(view.subtitle).width > room;
  const lines = isLong ? view.subtitle.split(/(?<=^[^;]*;) /) : [view.subtitle];
  lines.forEach((line, row) =>
    context.fillText(fitted(context, line, room), middle, y + 39 + 14 * row),
  );
}

function drawColourBar(context, { title, colours, ticks, marks, beyond }, bar, palette) {
  const upright = bar.height > bar.width;
  const [length, thickness] = upright ? [bar.height, bar.width] : [bar.width, bar.height];
  // Coordinates run along the bar from its low end, and across it towards the ticks.
  const place = (along, across) =>
    upright ? [bar.x + across, bar.y + length - along] : [bar.x + along, bar.y + across];
  const fill = (along, across, long, wide) => {
    const [[x0, y0], [x1, y1]] = [place(along, across), place(along + long, across + wide)];
    context.fillRect(x0, y0, x1 - x0, y1 - y0);
  };

  const bands = colours.length / 3;
  for (let band = 0; band < bands; band++) {
    context.fillStyle = `rgb(${colours.subarray(3 * band, 3 * band + 3).join()})`;
    fill((band * length) / bands, 0, length - (band * length) / bands, thickness);
  }

  // A pointed end also stands for the values past it.
  [0, 1].forEach((end) => {
    if (!beyond?.[end]) return;
    const band = end * (bands - 1);
    context.fillStyle = `rgb(${colours.subarray(3 * band, 3 * band + 3).join()})`;
    context.beginPath();
    for (const across of [0, thickness]) context.lineTo(...place(end * (length - 0.5), across));
    context.lineTo(...place(end ? length + 7 : -7, thickness / 2));
    context.fill();
  });

  context.font = `10.5px ${FONT}`;
  context.fillStyle = palette.muted;
  context.textAlign = upright ? "left" : "center";
  context.textBaseline = "middle";
  const room = upright ? 12 : 6 + Math.max(...ticks.map((t) => context.measureText(t.label).width));
  let reached = -Infinity;
  for (const { position, label } of ticks) {
    if (position * length < reached) continue;
    reached = position * length + room;
    fill(position * length - 0.5, thickness, 1, 3);
    context.fillText(label, ...place(position * length, thickness + (upright ? 6 : 11)));
  }

  context.fillStyle = palette.ink;
  context.font = `600 11.5px ${FONT}`;
  for (const { position, label } of marks) {
    fill(position * length - 1, -3, 2, thickness + 3);
    const past = position < 0.5 ? -9 : length + 9;
    const offScale = upright && label.length > 1;
    context.textAlign = "center";
    context.fillText(label, ...(offScale ? place(past * 1.6, 18) : place(position * length, -8)));
  }

  context.save();
  context.font = `11.5px ${FONT}`;
  context.textAlign = "center";
  context.translate(...place(length / 2, upright ? (marks.length ? -20 : -10) : thickness + 27));
  context.rotate(upright ? -Math.PI / 2 : 0);
  context.fillText(fitted(context, title, length + 50), 0, 0);
  context.restore();
}

/**
 * Size `canvas` for `frame`, and draw on it. Returns its context, scaled to CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {import("./types.js").Frame} frame
 */
export function annotate(canvas, { regions, axes, camera, palette, size, scale }) {
  canvas.width = Math.floor(size.width * scale);
  canvas.height = Math.floor(size.height * scale);
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  for (const region of regions) {
    const { plot, view } = region;
    const bounds = { x: region.x, width: plot.x + plot.width - region.x };
    context.save();
    context.beginPath();
    context.rect(bounds.x, plot.y, bounds.width, plot.height);
    context.clip();
    drawAxes(context, axes, project(camera, axes, plot), palette, bounds);
    context.restore();
    drawTitle(context, region, palette);
    if (view.colour_bar && region.bar) drawColourBar(context, view.colour_bar, region.bar, palette);
  }
  return context;
}
