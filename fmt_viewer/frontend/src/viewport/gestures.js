/** Turning, panning and zooming by mouse, touch and keyboard. Python is only told afterwards. */
import { MathUtils } from "three";
import { HOME, project } from "./camera.js";

const DEGREES_PER_PIXEL = 0.45;
const KEY_PIXELS = 20;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOM_KEYS = { "+": 1.2, "=": 1.2, "-": 1 / 1.2 };
const SETTLE_MILLISECONDS = 120;

export class Gestures {
  /** Whether the last press became a drag, and so was no click. */
  moved = false;
  #pointers = new Map();
  #travel = 0;
  #frame = 0;
  #settling = 0;

  /**
   * @param {{camera: import("./types.js").Camera, axes: object[]}} state whose camera this moves
   * @param {() => void} draw
   * @param {(text: string) => void} report called with the camera when it comes to rest
   */
  constructor(state, draw, report) {
    Object.assign(this, { state, draw, report });
  }

  /** Take a camera from Python, unless the user is moving it. */
  follow(camera) {
    if (this.#pointers.size || this.#settling || camera.join() === this.state.camera.join()) return;
    this.state.camera = camera;
    this.draw();
  }

  /** Jump to `camera`, and report it. */
  go(camera) {
    this.#set(camera);
    this.#settle();
  }

  #set([azimuth, elevation, zoom, ...target]) {
    const round = (value, digits) => Number(value.toFixed(digits));
    this.state.camera = [
      round(MathUtils.euclideanModulo(azimuth + 180, 360) - 180, 1),
      round(MathUtils.clamp(elevation, -90, 90), 1),
      round(MathUtils.clamp(zoom, 0.1, 100), 3),
      ...target.map((value) => round(MathUtils.clamp(value, -2, 2), 4)),
    ];
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(this.draw);
  }

  #settle(delay = 0) {
    clearTimeout(this.#settling);
    const report = () => {
      this.#settling = 0;
      this.report(this.state.camera.join());
    };
    if (delay) this.#settling = setTimeout(report, delay);
    else report();
  }

  #drag(dx, dy, pan, { plot }) {
    const { camera, axes } = this.state;
    const [azimuth, elevation, zoom, ...target] = camera;
    if (pan) {
      const centre = [plot.x + plot.width / 2 - dx, plot.y + plot.height / 2 - dy];
      this.#set([azimuth, elevation, zoom, ...project(camera, axes, plot).fromScreen(...centre)]);
    } else {
      const turned = [azimuth - dx * DEGREES_PER_PIXEL, elevation + dy * DEGREES_PER_PIXEL];
      this.#set([...turned, zoom, ...target]);
    }
  }

  #zoom(factor) {
    this.#set(this.state.camera.with(2, this.state.camera[2] * factor));
  }

  press(event) {
    event.currentTarget.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, [event.clientX, event.clientY]);
    this.#travel = 0;
    this.moved = false;
  }

  move(event, region) {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    const after = [event.clientX, event.clientY];
    const [dx, dy] = [after[0] - before[0], after[1] - before[1]];
    this.#pointers.set(event.pointerId, after);
    this.#travel += Math.hypot(dx, dy);
    this.moved = this.#travel > 3;
    if (!this.moved) return;
    const other = [...this.#pointers.values()].find((pointer) => pointer !== after);
    if (!other) return this.#drag(dx, dy, event.shiftKey || event.buttons > 1, region);
    const spread = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    this.#zoom(spread(after) / spread(before));
    this.#drag(dx / 2, dy / 2, true, region);
  }

  release(event) {
    if (this.#pointers.delete(event.pointerId) && this.moved) this.#settle();
  }

  /** In a notebook the wheel scrolls the notebook, until the view has been clicked. */
  wheel(event, ownsWindow) {
    if (!ownsWindow && !event.currentTarget.matches(":focus")) return;
    event.preventDefault();
    this.#zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.04 : 0.0015)));
    this.#settle(SETTLE_MILLISECONDS);
  }

  key(event, region) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow) this.#drag(arrow[0] * KEY_PIXELS, arrow[1] * KEY_PIXELS, event.shiftKey, region);
    else if (event.key in ZOOM_KEYS) this.#zoom(ZOOM_KEYS[event.key]);
    else if (event.key === "Home") this.#set(this.state.home ?? HOME);
    else return;
    event.preventDefault();
    this.#settle(SETTLE_MILLISECONDS);
  }
}
