import { Box3, Ray, Vector3 } from "three";

/**
 * The index of the nearest cell under the pixel (x, y), or -1.
 * @param {ReturnType<import("./camera.js").project>} projection
 */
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
