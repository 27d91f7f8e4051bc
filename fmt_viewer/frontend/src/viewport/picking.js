/** What lies under a pixel. `projection` is from `project` in camera.js. */
import { Box3, Ray, Vector3 } from "three";

// How near to a dot or a line the pointer must be, in pixels.
const REACH = 5;

/** The index of the nearest cell under the pixel (x, y), or -1. */
export function pickCell({ bounds }, { fromScreen, toEye }, x, y) {
  const ray = new Ray(fromScreen(x, y).addScaledVector(toEye, 10), toEye.clone().negate());
  const [box, hit] = [new Box3(), new Vector3()];
  let [nearest, distance] = [-1, Infinity];
  for (let i = 0; i < bounds.length; i += 6) {
    box.min.set(bounds[i], bounds[i + 2], bounds[i + 4]);
    box.max.set(bounds[i + 1], bounds[i + 3], bounds[i + 5]);
    // Boxes are drawn a little small; a click in the gap must not fall through.
    box.expandByScalar(0.0012);
    if (ray.intersectBox(box, hit) && hit.distanceTo(ray.origin) < distance) {
      [nearest, distance] = [i / 6, hit.distanceTo(ray.origin)];
    }
  }
  return nearest;
}

/** `points` as seen from `origin`: to the right, upwards, and towards the eye. */
function seenFrom(origin, points, { right, up, toEye }) {
  const seen = new Float32Array(points.length);
  [right, up, toEye].forEach((axis, k) => {
    const [{ x, y, z }, start] = [axis, axis.dot(origin)];
    for (let i = 0; i < points.length; i += 3) {
      seen[i + k] = x * points[i] + y * points[i + 1] + z * points[i + 2] - start;
    }
  });
  return seen;
}

/** Of the `points` near the pointer, the one that it is over, or else the closest. */
function onPoints(points, radius, origin, projection) {
  const seen = seenFrom(origin, points, projection);
  let best = null;
  for (let i = 0; i < seen.length; i += 3) {
    const gap = Math.max(Math.hypot(seen[i], seen[i + 1]) * projection.pixels - radius, 0);
    if (gap > REACH || (best && (gap - best.gap || best.height - seen[i + 2]) > 0)) continue;
    best = { gap, height: seen[i + 2], position: [...points.subarray(i, i + 3)] };
  }
  return best?.position;
}

/** How far towards the eye the surface's nearest triangle over `origin` is. */
function heightOfSurface({ vertices, triangles }, origin, projection) {
  const seen = seenFrom(origin, vertices, projection);
  const turn = (from, to) => seen[from] * seen[to + 1] - seen[from + 1] * seen[to];
  let height = -Infinity;
  for (let t = 0; t < triangles.length; t += 3) {
    const [a, b, c] = [3 * triangles[t], 3 * triangles[t + 1], 3 * triangles[t + 2]];
    const [u, v, w] = [turn(b, c), turn(c, a), turn(a, b)];
    const area = u + v + w;
    if (!area || u * area < 0 || v * area < 0 || w * area < 0) continue;
    height = Math.max(height, (u * seen[a + 2] + v * seen[b + 2] + w * seen[c + 2]) / area);
  }
  return height;
}

function heightOfSlice({ origin: corner, u, v, pixels }, origin, { toEye }) {
  const [start, across, up] = [corner, u, v].map((vector) => new Vector3(...vector));
  const normal = across.clone().cross(up);
  const height = start.clone().sub(origin).dot(normal) / toEye.dot(normal);
  const offset = origin.clone().addScaledVector(toEye, height).sub(start);
  const [rows, columns] = pixels.shape;
  const column = Math.floor((columns * offset.dot(across)) / across.lengthSq());
  const row = Math.floor((rows * offset.dot(up)) / up.lengthSq());
  const inside = column >= 0 && column < columns && row >= 0 && row < rows;
  return inside && pixels[4 * (row * columns + column) + 3] ? height : -Infinity;
}

/**
 * The place in the scene under the pixel (x, y), and whether it is a sample's.
 * @returns {{position: number[], sample: boolean} | null}
 */
export function pickPlace({ points, surfaces, solids, slices, lines }, projection, x, y) {
  const origin = projection.fromScreen(x, y);
  const dot = points && onPoints(points.positions, points.size / 2, origin, projection);
  if (dot) return { position: dot, sample: true };
  const height = Math.max(
    ...[...surfaces, ...solids].map((surface) => heightOfSurface(surface, origin, projection)),
    ...slices.map((slice) => heightOfSlice(slice, origin, projection)),
  );
  const streamlines = lines.find(({ name }) => name === "streamlines");
  const position = Number.isFinite(height)
    ? origin.addScaledVector(projection.toEye, height).toArray()
    : streamlines && onPoints(streamlines.ends, 0, origin, projection);
  return position ? { position, sample: false } : null;
}
