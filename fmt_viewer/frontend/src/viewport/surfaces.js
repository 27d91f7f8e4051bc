/**
 * All of a view's isosurfaces as one mesh. Nested translucent surfaces only blend rightly when they
 * are drawn from back to front, so the triangles are sorted whenever the camera turns.
 */
import { BufferAttribute, BufferGeometry, DoubleSide, Mesh, ShaderMaterial } from "three";

const BUCKETS = 4096;

const vertexShader = `
  attribute vec4 tint;
  varying vec4 vTint;
  varying vec3 vNormal;
  void main() {
    vTint = tint;
    vNormal = normalMatrix * normal;
    gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
  }`;

// As `Surface.alpha` says: like glass, a surface shows its colour at its rim, and is clear between.
const fragmentShader = `
  uniform float opacity;
  varying vec4 vTint;
  varying vec3 vNormal;
  void main() {
    vec3 n = normalize(vNormal + vec3(0.0, 0.0, 1e-6));
    n *= n.z < 0.0 ? -1.0 : 1.0;
    float light = max(dot(n, vec3(-0.35, 0.5, 0.79)), 0.0);
    float gloss = pow(max(dot(n, vec3(-0.18, 0.26, 0.948)), 0.0), 48.0);
    float alpha = 1.0 - pow(max(1.0 - opacity, 1e-30), 0.75 * vTint.a + 2.2 * pow(max(1.0 - n.z, 0.0), 4.0));
    gl_FragColor = vec4(vTint.rgb * (0.6 + 0.42 * light) + 0.14 * gloss, alpha);
  }`;

const material = new ShaderMaterial({
  vertexShader,
  fragmentShader,
  uniforms: { opacity: { value: 1 } },
  side: DoubleSide,
  transparent: true,
  depthWrite: false,
  forceSinglePass: true,
});

/** Add `offset` to a run of `indices`, and return where the run ends. */
function shifted(indices, start, end, offset) {
  for (let i = start; i < end; i++) indices[i] += offset;
  return end;
}

export class Surfaces extends Mesh {
  #triangles;
  #bucket;
  #sortedFor = "";

  constructor(surfaces) {
    const total = (name) => surfaces.reduce((sum, surface) => sum + surface[name].length, 0);
    const positions = new Float32Array(total("vertices"));
    const normals = new Float32Array(positions.length);
    const tints = new Float32Array((positions.length / 3) * 4);
    const triangles = new Uint32Array(total("triangles"));
    let [start, corner] = [0, 0];
    for (const surface of surfaces) {
      const { length } = surface.vertices;
      positions.set(surface.vertices, start);
      normals.set(surface.normals, start);
      const [first, end] = [start / 3, (start + length) / 3];
      if (length)
        tints.set([...surface.colour.map((byte) => byte / 255), surface.thickness], 4 * first);
      for (let done = 1; first + done < end; done *= 2) {
        tints.copyWithin(4 * (first + done), 4 * first, 4 * Math.min(first + done, end - done));
      }
      triangles.set(surface.triangles, corner);
      corner = shifted(triangles, corner, corner + surface.triangles.length, first | 0);
      start += length;
    }
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(positions, 3))
      .setAttribute("normal", new BufferAttribute(normals, 3))
      .setAttribute("tint", new BufferAttribute(tints, 4))
      .setIndex(new BufferAttribute(new Uint32Array(triangles.length), 1));
    super(geometry, material);
    this.#triangles = triangles;
    this.#bucket = new Uint16Array(triangles.length / 3);
  }

  /** @param {import("./types.js").Frame} frame */
  prepare({ opacity }, { toEye }) {
    material.uniforms.opacity.value = opacity;
    // Opaque surfaces that cross must not depend on the order of their triangles.
    material.depthWrite = opacity >= 1;
    const direction = toEye.toArray().join();
    if (direction !== this.#sortedFor) this.#sort(toEye);
    this.#sortedFor = direction;
  }

  /** A counting sort by the depth of each triangle's centre, which lies between -1 and 1. */
  #sort({ x, y, z }) {
    const [triangles, bucket] = [this.#triangles, this.#bucket];
    const positions = this.geometry.attributes.position.array;
    const depth = new Float32Array(positions.length / 3);
    for (let v = 0; v < depth.length; v++) {
      depth[v] = x * positions[3 * v] + y * positions[3 * v + 1] + z * positions[3 * v + 2];
    }
    const starts = new Uint32Array(BUCKETS + 1);
    for (let t = 0; t < bucket.length; t++) {
      const sum =
        depth[triangles[3 * t]] + depth[triangles[3 * t + 1]] + depth[triangles[3 * t + 2]];
      bucket[t] = ((sum / 3 + 1) * BUCKETS) / 2;
      starts[bucket[t] + 1] += 3;
    }
    for (let b = 1; b <= BUCKETS; b++) starts[b] += starts[b - 1];
    const sorted = this.geometry.index.array;
    for (let t = 0; t < bucket.length; t++) {
      const place = (starts[bucket[t]] += 3) - 3;
      for (let k = 0; k < 3; k++) sorted[place + k] = triangles[3 * t + k];
    }
    this.geometry.index.needsUpdate = true;
  }
}
