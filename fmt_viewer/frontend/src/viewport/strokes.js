/**
 * Lines of any width, which fade as `Cells.fading` says. WebGL's own are one pixel wide, and three.js's wide
 * ones are instanced, which is very slow where WebGL is drawn in software.
 */
import {
  BufferAttribute,
  BufferGeometry,
  Color,
  DoubleSide,
  Mesh,
  ShaderMaterial,
  Vector3,
} from "three";

// `along` points the same way at both ends; its sign says which side of the line a vertex is on.
const vertexShader = `
  attribute vec3 along, tint;
  uniform float halfWidth, fade, lift;
  uniform vec3 paper, toEye, nearCorner;
  varying vec3 vTint;
  void main() {
    vec4 point = modelViewMatrix * vec4(position, 1.0);
    vec2 direction = (normalMatrix * along).xy;
    direction /= max(length(direction), 1e-12);
    vec3 toFaces = abs(nearCorner - position) / max(abs(toEye), 1e-6);
    toFaces += step(abs(toEye), vec3(1e-6)) * 9.0;
    float depth = min(toFaces.x, min(toFaces.y, toFaces.z));
    vTint = mix(tint, paper, fade * (1.0 - exp(-depth / 0.1)));
    point.xyz += vec3(halfWidth * vec2(-direction.y, direction.x), lift);
    gl_Position = projectionMatrix * point;
  }`;

const fragmentShader = `
  varying vec3 vTint;
  void main() { gl_FragColor = vec4(vTint, 1.0); }`;

const uniforms = {
  halfWidth: { value: 0 },
  fade: { value: 0 },
  lift: { value: 0 },
  toEye: { value: new Vector3() },
  nearCorner: { value: new Vector3() },
  paper: { value: new Color() },
};
const material = new ShaderMaterial({ vertexShader, fragmentShader, uniforms, side: DoubleSide });

export class Strokes extends Mesh {
  /**
   * @param {Float32Array} ends six numbers for each segment
   * @param {(segment: number) => ArrayLike<number>} colourOf its red, green and blue bytes
   */
  constructor(ends, colourOf, width, fade = 0) {
    const count = ends.length / 6;
    const [positions, along, tints] = [0, 0, 0].map(() => new Float32Array(12 * count));
    const index = new Uint32Array(6 * count);
    for (let s = 0; s < count; s++) {
      const colour = colourOf(s);
      for (let i = 0; i < 12; i++) {
        const [vertex, k] = [Math.floor(i / 3), i % 3];
        positions[12 * s + i] = ends[6 * s + 3 * (vertex >> 1) + k];
        along[12 * s + i] = (ends[6 * s + 3 + k] - ends[6 * s + k]) * (vertex & 1 ? 1 : -1);
        tints[12 * s + i] = colour[k] / 255;
      }
      index.set([4 * s, 4 * s + 1, 4 * s + 2, 4 * s + 2, 4 * s + 1, 4 * s + 3], 6 * s);
    }
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(positions, 3))
      .setAttribute("along", new BufferAttribute(along, 3))
      .setAttribute("tint", new BufferAttribute(tints, 3))
      .setIndex(new BufferAttribute(index, 1));
    geometry.computeBoundingBox();
    super(geometry, material);
    Object.assign(this, { width, fade });
  }

  /** @param {import("./types.js").Frame} frame */
  prepare({ palette }, { pixels, toEye }) {
    const { min, max } = this.geometry.boundingBox;
    const nearCorner = ["x", "y", "z"].map((axis) => (toEye[axis] > 0 ? max : min)[axis]);
    this.onBeforeRender = () => {
      uniforms.halfWidth.value = this.width / 2 / pixels;
      uniforms.lift.value = (1.5 * this.width) / pixels;
      uniforms.fade.value = this.fade;
      uniforms.toEye.value.copy(toEye);
      uniforms.nearCorner.value.fromArray(nearCorner);
      uniforms.paper.value.set(palette.paper);
      material.uniformsNeedUpdate = true;
    };
  }
}
