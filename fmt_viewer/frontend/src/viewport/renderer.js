/** One WebGL context that draws every view, each in its own scissored rectangle. */
import {
  Color,
  ColorManagement,
  LinearSRGBColorSpace,
  OrthographicCamera,
  Scene,
  WebGLRenderer,
} from "three";
import { project } from "./camera.js";
import { edgesOf, Faces } from "./cells.js";
import { Dots } from "./dots.js";
import { Markers } from "./markers.js";
import { Slice } from "./slice.js";
import { Solid } from "./solid.js";
import { Strokes } from "./strokes.js";
import { Surfaces } from "./surfaces.js";

// Colours arrive as the bytes that should be seen.
ColorManagement.enabled = false;

const EYE_DISTANCE = 6;

function sceneOf({ surfaces = [], lines = [], cells, points, slices = [], solids = [] }) {
  const objects = lines.map(
    ({ ends, colour, colours, width }) =>
      new Strokes(ends, (segment) => colours?.subarray(3 * segment) ?? colour, width),
  );
  if (surfaces.length) objects.push(new Surfaces(surfaces));
  if (cells) objects.push(edgesOf(cells));
  if (cells?.fill) objects.push(new Faces(cells));
  if (points) objects.push(new Dots(points));
  objects.push(
    ...slices.map((slice, i) => new Slice(slice, i)),
    ...solids.map((s) => new Solid(s)),
  );
  const scene = new Scene();
  for (const object of objects) scene.add(Object.assign(object, { frustumCulled: false }));
  return scene;
}

/** A view's scenes, of which each is drawn over those before it. */
const layersOf = (view) => [
  sceneOf(view),
  ...(view.marked ? [sceneOf({ cells: view.marked })] : []),
];

function outlineOf({ view, layer, index }, palette) {
  const bounds = view[layer].bounds.subarray(6 * index, 6 * index + 6);
  const colours = new Uint8Array(new Color(palette.ink).toArray().map((part) => 255 * part));
  return edgesOf({ bounds, colours, width: 3, fade: 0 });
}

export class Renderer {
  #webgl;
  #camera = new OrthographicCamera();
  #scenes = new Map();
  #markers = new Markers();
  #drawn = { setting: "", views: [] };

  /** A renderer on `canvas`, or null without WebGL. `redraw` is called if the context comes back. */
  static create(canvas, redraw) {
    const context = canvas.getContext("webgl2", { antialias: true, preserveDrawingBuffer: true });
    if (!context) return null;
    const renderer = new Renderer(canvas, context);
    canvas.addEventListener("webglcontextrestored", redraw);
    return renderer;
  }

  constructor(canvas, context) {
    this.canvas = canvas;
    canvas.addEventListener("webglcontextrestored", () => (this.#drawn.setting = ""));
    this.#webgl = new WebGLRenderer({ canvas, context });
    this.#webgl.outputColorSpace = LinearSRGBColorSpace;
    this.#webgl.autoClear = this.#webgl.sortObjects = false;
  }

  /** Free the geometry of all views but these. */
  keepOnly(views) {
    for (const [view, layers] of this.#scenes) {
      if (views.includes(view)) continue;
      for (const object of layers.flatMap((scene) => scene.children)) object.geometry.dispose();
      this.#scenes.delete(view);
    }
  }

  /** Whether the last drawing got all the pixels that it asked for. */
  get complete() {
    const context = this.#webgl.getContext();
    const { width, height } = this.canvas;
    return context.drawingBufferWidth === width && context.drawingBufferHeight === height;
  }

  /** @param {import("./types.js").Frame} frame */
  draw(frame) {
    const { size, scale, leaf } = frame;
    const webgl = this.#webgl;
    const [width, height] = [size.width, size.height].map((side) => Math.floor(side * scale));
    if (this.canvas.width !== width || this.canvas.height !== height) {
      webgl.setSize(width, height, false);
    }
    const kept = this.#unchanged(frame);
    webgl.setScissorTest(false);
    webgl.setClearColor(0, 0); // three.js forgets this when a lost context comes back.
    if (!kept.length) webgl.clear();
    webgl.setScissorTest(true);
    for (const { view, plot } of frame.regions) {
      if (kept.includes(view)) continue;
      const box = [plot.x, size.height - plot.y - plot.height, plot.width, plot.height];
      webgl.setViewport(...box.map((value) => value * scale));
      webgl.setScissor(...box.map((value) => value * scale));
      if (kept.length) webgl.clear();
      if (!this.#scenes.has(view)) this.#scenes.set(view, layersOf(view));
      this.#scenes.get(view).forEach((scene, index) => {
        if (index) webgl.clearDepth();
        this.#render(scene, frame, plot);
      });
      if (leaf?.view === view) {
        const outline = outlineOf(leaf, frame.palette);
        webgl.clearDepth();
        this.#render(new Scene().add(outline), frame, plot);
        outline.geometry.dispose();
      }
    }
    if (frame.markers?.length) {
      webgl.setScissorTest(false);
      webgl.setViewport(0, 0, width, height);
      this.#markers.prepare(frame);
      webgl.render(this.#markers, this.#camera);
    }
  }

  /** The views that the canvas already shows as `frame` wants them. Software WebGL is slow. */
  #unchanged({ regions, camera, axes, size, scale, opacity, palette, leaf, markers }) {
    const plots = regions.map(({ plot }) => plot);
    const setting = JSON.stringify([plots, camera, axes, size, scale, opacity, palette]);
    // A picked leaf and the markers are drawn over the views, and must be cleared with them.
    const views = leaf || markers?.length ? [] : regions.map(({ view }) => view);
    const before = this.#drawn;
    this.#drawn = { setting, views };
    return setting === before.setting ? views.filter((view, i) => view === before.views[i]) : [];
  }

  #render(scene, frame, plot) {
    const projection = project(frame.camera, frame.axes, plot);
    const { toEye, up, target, pixels } = projection;
    const camera = this.#camera;
    const [right, top] = [plot.width / 2 / pixels, plot.height / 2 / pixels];
    Object.assign(camera, {
      left: -right,
      right,
      top,
      bottom: -top,
      near: 0,
      far: 2 * EYE_DISTANCE,
    });
    camera.position.copy(target).addScaledVector(toEye, EYE_DISTANCE);
    camera.up.copy(up);
    camera.lookAt(target);
    camera.updateProjectionMatrix();

    for (const object of scene.children) object.prepare(frame, projection);
    this.#webgl.render(scene, camera);
  }

  dispose() {
    this.keepOnly([]);
    this.#webgl.dispose();
    this.#webgl.forceContextLoss();
  }
}
