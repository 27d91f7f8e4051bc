/** The far walls of the domain's box with their grid, and the labelled edges around it. */
import { FONT } from "../theme.js";

const others = (axis) => [0, 1, 2].filter((other) => other !== axis);

/** The point with `value` along `axis`, and the other two coordinates `rest`. */
const at = (axis, value, rest) => rest.toSpliced(axis, 0, value);

function strokeAll(context, segments, colour, toScreen) {
  context.beginPath();
  for (const [from, to] of segments) {
    context.moveTo(...toScreen(from));
    context.lineTo(...toScreen(to));
  }
  context.strokeStyle = colour;
  context.stroke();
}

function drawWalls(context, axes, { toEye, toScreen }, palette) {
  const [grid, edges] = [[], []];
  axes.forEach(({ half }, normal) => {
    const wall = toEye.getComponent(normal) > 0 ? -half : half;
    const [a, b] = others(normal);
    for (const [along, across] of [
      [a, b],
      [b, a],
    ]) {
      const segment = (position) =>
        [-1, 1].map((end) => {
          const point = [];
          point[normal] = wall;
          point[along] = position;
          point[across] = end * axes[across].half;
          return point;
        });
      grid.push(...axes[along].ticks.map((tick) => segment(tick.position)));
      edges.push(segment(-axes[along].half), segment(axes[along].half));
    }
  });
  strokeAll(context, grid, palette.grid, toScreen);
  strokeAll(context, edges, palette.rule, toScreen);
}

/** Of the four edges along `axis`, the lowest on the outline, or if they are upright, the leftmost. */
function outerEdge(axes, axis, toScreen) {
  const centre = toScreen([0, 0, 0]);
  const tip = toScreen(at(axis, axes[axis].half, [0, 0]));
  const length = Math.hypot(tip[0] - centre[0], tip[1] - centre[1]);
  if (length < 9) return null;
  let outward = [(centre[1] - tip[1]) / length, (tip[0] - centre[0]) / length];
  if (Math.abs(outward[1]) < 0.05 ? outward[0] > 0 : outward[1] < 0)
    outward = outward.map((x) => -x);
  const [a, b] = others(axis).map((other) => axes[other].half);
  const reach = (rest) => {
    const [x, y] = toScreen(at(axis, 0, rest));
    return x * outward[0] + y * outward[1];
  };
  const rests = [
    [-a, -b],
    [a, -b],
    [-a, b],
    [a, b],
  ];
  return { outward, rest: rests.reduce((best, rest) => (reach(rest) > reach(best) ? rest : best)) };
}

/** Write `text` beyond `anchor`, unless it would touch another label. Returns how far it reaches. */
function label(context, text, anchor, outward, distance, taken, bounds) {
  const [width, height] = [context.measureText(text).width, 11];
  const extent = Math.abs(outward[0]) * width + Math.abs(outward[1]) * height;
  const [x, y] = anchor.map((value, i) => value + outward[i] * (distance + extent / 2));
  const touches = (other) =>
    Math.abs(other.x - x) < (other.width + width) / 2 + 3 && Math.abs(other.y - y) < height + 1;
  const cut = x - width / 2 < bounds.x || x + width / 2 > bounds.x + bounds.width;
  if (cut || taken.some(touches)) return 0;
  taken.push({ x, y, width });
  context.fillText(text, x, y);
  return extent;
}

/** Write an axis's title beyond its ticks. A long one runs along the axis, to save room. */
function title(context, text, anchor, outward, distance) {
  context.save();
  context.translate(...anchor.map((value, i) => value + outward[i] * (distance + 7)));
  if (text.length > 2) {
    const angle = Math.atan2(-outward[0], outward[1]);
    context.rotate(Math.abs(outward[1]) < 0.05 ? -Math.PI / 2 : angle);
  }
  context.fillText(text.length > 28 ? `${text.slice(0, 27)}…` : text, 0, 0);
  context.restore();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {ReturnType<import("./camera.js").project>} projection
 * @param {import("./types.js").Rectangle} bounds labels stay inside this
 */
export function drawAxes(context, axes, projection, palette, bounds) {
  context.lineWidth = 1;
  drawWalls(context, axes, projection, palette);
  context.textAlign = "center";
  context.textBaseline = "middle";
  const taken = [];
  axes.forEach(({ ticks, title: name }, axis) => {
    const edge = outerEdge(axes, axis, projection.toScreen);
    if (!edge) return;
    const anchor = (position) => projection.toScreen(at(axis, position, edge.rest));
    context.font = `10.5px ${FONT}`;
    context.fillStyle = palette.muted;
    const extents = ticks.map((tick) =>
      label(context, tick.label, anchor(tick.position), edge.outward, 5, taken, bounds),
    );
    context.font = `600 11.5px ${FONT}`;
    context.fillStyle = palette.ink;
    title(context, name, anchor(0), edge.outward, 8 + Math.max(0, ...extents));
  });
}
