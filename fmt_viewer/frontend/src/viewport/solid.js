/** An opaque mesh with a colour at each vertex. */
import { BufferAttribute, BufferGeometry, DoubleSide, Mesh, ShaderMaterial } from "three";

const material = new ShaderMaterial({
  vertexShader: `
    attribute vec3 tint;
    varying vec3 vTint;
    void main() {
      vec3 n = normalMatrix * normal;
      float light = max(dot(n.z < 0.0 ? -n : n, vec3(-0.35, 0.5, 0.79)), 0.0);
      vTint = tint * (0.74 + 0.3 * light);
      gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
    }`,
  fragmentShader: `
    varying vec3 vTint;
    void main() { gl_FragColor = vec4(vTint, 1.0); }`,
  side: DoubleSide,
});

export class Solid extends Mesh {
  constructor({ vertices, normals, triangles, colours }) {
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(new Float32Array(vertices), 3))
      .setAttribute("normal", new BufferAttribute(new Int8Array(normals), 3, true))
      .setAttribute("tint", new BufferAttribute(new Uint8Array(colours), 3, true))
      .setIndex(new BufferAttribute(new Uint32Array(triangles), 1));
    super(geometry, material);
  }

  prepare() {}
}
