/** The one camera: a parallel projection with z up, as `description.Camera` defines it. */
import { MathUtils, Vector3 } from "three";

/** @typedef {import("./types.js").Camera} Camera */

/** @type {Camera} */
export const HOME = [-55, 22, 1, 0, 0, 0];

const AXIS_ANGLES = [
  [0, 0],
  [-90, 0],
  [-90, 90],
];

// Room for the axes' labels, in pixels.
const MARGIN = 14;

function unit(azimuth, elevation) {
  const [a, e] = [azimuth, elevation].map(MathUtils.degToRad);
  return new Vector3(Math.cos(e) * Math.cos(a), Math.cos(e) * Math.sin(a), Math.sin(e));
}

const radiusOf = (axes) => Math.hypot(...axes.map((axis) => axis.half)) || 0.5;

/**
 * The camera that looks along `axis` (0, 1 or 2), close enough for the domain to fill the view.
 * @returns {Camera}
 */
export function alongAxis(axis, axes) {
  const across = Math.max(...axes.toSpliced(axis, 1).map(({ half }) => half));
  return [...AXIS_ANGLES[axis], across ? (0.85 * radiusOf(axes)) / across : 1, 0, 0, 0];
}

/**
 * The camera that looks at a plane from its front.
 * @returns {Camera}
 */
export function facing([x, y, z]) {
  const azimuth = x || y ? MathUtils.radToDeg(Math.atan2(y, x)) : -90;
  return [azimuth, MathUtils.radToDeg(Math.atan2(z, Math.hypot(x, y))), 1, 0, 0, 0];
}

/**
 * How `camera` maps the scene onto the rectangle `plot`.
 * @param {Camera} camera
 * @param {import("./types.js").Frame["axes"]} axes
 * @param {import("./types.js").Rectangle} plot
 */
export function project([azimuth, elevation, zoom, ...centre], axes, plot) {
  const toEye = unit(azimuth, elevation);
  const up = unit(azimuth, elevation + 90);
  const right = new Vector3().crossVectors(up, toEye);
  const target = new Vector3(...centre);
  const radius = radiusOf(axes);
  // As the box is turned about z, its labels must fit beside it and below it.
  const reach = Math.hypot(axes[0].half, axes[1].half);
  const below = Math.max(plot.height / 2 - 40, 4) / (0.93 * axes[2].half + 0.37 * reach);
  const labels = 26 + 7 * Math.max(...axes[2].ticks.map(({ label }) => label.length));
  const beside = Math.max(plot.width / 2 - labels, 4) / reach;
  const around = Math.max(Math.min(plot.width, plot.height) / 2 - MARGIN, 4) / radius;
  let pixels = zoom * Math.min(around, beside, below);
  const [wide, tall] = [right, up].map((way) =>
    axes.reduce((sum, { half }, axis) => sum + half * Math.abs(way.getComponent(axis)), 0),
  );
  if (plot.fitted && Math.max(wide, tall) > 1e-6) {
    const longest = Math.max(...axes.flatMap(({ ticks }) => ticks.map((t) => t.label.length)));
    const across = Math.max(plot.width / 2 - 26 - 6 * longest, plot.width / 4) / wide;
    const fit = Math.min(across, Math.max(plot.height / 2 - 36, 4) / tall);
    // The zoom that looks along an axis then fills the view, and no more.
    pixels = zoom * fit * Math.min(1, Math.max(wide, tall) / (0.85 * radius));
  }
  const [x0, y0] = [plot.x + plot.width / 2, plot.y + plot.height / 2];
  return {
    toEye,
    up,
    right,
    target,
    /** Pixels for each unit of scene coordinates. */
    pixels,
    /** @param {number[]} point @returns {[number, number]} */
    toScreen(point) {
      const offset = new Vector3(...point).sub(target);
      return [x0 + pixels * offset.dot(right), y0 - pixels * offset.dot(up)];
    },
    /** The point in the target's plane that is seen at a pixel. */
    fromScreen: (x, y) =>
      target
        .clone()
        .addScaledVector(right, (x - x0) / pixels)
        .addScaledVector(up, (y0 - y) / pixels),
  };
}
