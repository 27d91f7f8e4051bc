/** Octree cells: their edges, and the faces that hide the far ones when there are many. */
import { BufferAttribute, BufferGeometry, Color, Mesh, ShaderMaterial } from "three";
import { Strokes } from "./strokes.js";

// Corner c of a box is at the high end of axis k where bit k of c is set.
const EDGES = [0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 1, 3, 4, 6, 5, 7, 0, 4, 1, 5, 2, 6, 3, 7];
const FACES = [
  [0, 4, 6, 2],
  [1, 3, 7, 5],
  [0, 1, 5, 4],
  [2, 6, 7, 3],
  [0, 2, 3, 1],
  [4, 5, 7, 6],
];
const TRIANGLES = FACES.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]);

/** The coordinates of these `corners` of every box. */
function cornersOf(bounds, corners) {
  const points = new Float32Array((bounds.length / 6) * corners.length * 3);
  let next = 0;
  for (let box = 0; box < bounds.length; box += 6) {
    for (const corner of corners) {
      for (let k = 0; k < 3; k++) points[next++] = bounds[box + 2 * k + ((corner >> k) & 1)];
    }
  }
  return points;
}

export function edgesOf({ bounds, colours, width, fade }) {
  const colourOf = (edge) => colours.subarray(3 * Math.floor(edge / 12));
  return new Strokes(cornersOf(bounds, EDGES), colourOf, width, fade);
}

const material = new ShaderMaterial({
  uniforms: { paper: { value: new Color() }, fill: { value: 0 } },
  vertexShader: `
    attribute vec3 tint;
    uniform vec3 paper;
    uniform float fill;
    varying vec3 vTint;
    void main() {
      vTint = mix(paper, tint, fill);
      gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
    }`,
  fragmentShader: `
    varying vec3 vTint;
    void main() { gl_FragColor = vec4(vTint, 1.0); }`,
});

export class Faces extends Mesh {
  constructor({ bounds, colours, fill }) {
    const positions = cornersOf(bounds, [0, 1, 2, 3, 4, 5, 6, 7]);
    const tints = positions.map((_, i) => colours[3 * Math.floor(i / 24) + (i % 3)] / 255);
    const index = new Uint32Array(6 * bounds.length).map(
      (_, i) => 8 * Math.floor(i / 36) + TRIANGLES[i % 36],
    );
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(positions, 3))
      .setAttribute("tint", new BufferAttribute(tints, 3))
      .setIndex(new BufferAttribute(index, 1));
    super(geometry, material);
    this.fill = fill;
  }

  /** @param {import("./types.js").Frame} frame */
  prepare({ palette }) {
    material.uniforms.paper.value.set(palette.paper);
    material.uniforms.fill.value = this.fill;
    material.uniformsNeedUpdate = true;
  }
}
