/** An image on a rectangle in the scene. */
import {
  BufferAttribute,
  BufferGeometry,
  DataTexture,
  DoubleSide,
  Mesh,
  MeshBasicMaterial,
} from "three";

const CORNERS = [
  [0, 0],
  [1, 0],
  [0, 1],
  [1, 1],
];

// A view has three at most. They are kept, as each new material would compile its shader again.
const materials = [0, 1, 2].map(() => new MeshBasicMaterial({ side: DoubleSide, alphaTest: 0.5 }));

export class Slice extends Mesh {
  constructor({ origin, u, v, pixels }, index) {
    const positions = CORNERS.flatMap(([i, j]) => origin.map((x, k) => x + i * u[k] + j * v[k]));
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(new Float32Array(positions), 3))
      .setAttribute("uv", new BufferAttribute(new Float32Array(CORNERS.flat()), 2))
      .setIndex([0, 1, 2, 2, 1, 3]);
    super(geometry, materials[index]);
    this.texture = new DataTexture(new Uint8Array(pixels), pixels.shape[1], pixels.shape[0]);
    this.texture.needsUpdate = true;
    geometry.addEventListener("dispose", () => this.texture.dispose());
  }

  prepare() {
    this.material.map = this.texture;
  }
}
