/** Samples as small shaded discs. */
import { BufferAttribute, BufferGeometry, Points, ShaderMaterial } from "three";

const material = new ShaderMaterial({
  uniforms: { size: { value: 1 } },
  vertexShader: `
    attribute vec3 tint;
    uniform float size;
    varying vec3 vTint;
    void main() {
      vTint = tint;
      gl_PointSize = size;
      gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
    }`,
  // The darker rim keeps pale dots visible on a white page.
  fragmentShader: `
    varying vec3 vTint;
    void main() {
      float radius = 2.0 * distance(gl_PointCoord, vec2(0.5));
      if (radius > 1.0) discard;
      gl_FragColor = vec4(vTint * (1.0 - 0.28 * radius * radius), 1.0);
    }`,
});

export class Dots extends Points {
  constructor({ positions, colours, size }) {
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(new Float32Array(positions), 3))
      .setAttribute("tint", new BufferAttribute(new Uint8Array(colours), 3, true));
    super(geometry, material);
    this.size = size;
  }

  /** @param {import("./types.js").Frame} frame */
  prepare({ scale }, { pixels }) {
    material.uniforms.size.value = this.size * scale * Math.min(Math.sqrt(pixels / 220), 2.5);
  }
}
