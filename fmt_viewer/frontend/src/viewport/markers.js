/** The probe and the line: lettered on a flat canvas, which is laid over all the views. */
import { CanvasTexture, LinearFilter, Mesh, PlaneGeometry, ShaderMaterial } from "three";
import { FONT } from "../theme.js";
import { project } from "./camera.js";

const RADIUS = 4;

function drawIn(context, { markers, segment, camera, axes, palette }, plot) {
  const { toScreen } = project(camera, axes, plot);
  // Everything has an edge in the background's colour, so that it shows against anything.
  const stroke = (width, colour) => {
    Object.assign(context, { lineWidth: width, strokeStyle: colour });
    context.stroke();
  };
  if (segment) {
    context.beginPath();
    for (const end of segment) context.lineTo(...toScreen(end));
    stroke(3.5, palette.paper);
    stroke(1.5, palette.ink);
  }
  for (const { position, label } of markers) {
    const [x, y] = toScreen(position);
    context.beginPath();
    context.arc(x, y, RADIUS, 0, 2 * Math.PI);
    stroke(3, palette.paper);
    context.fill();
    const leftwards = x + 8 + context.measureText(label).width > plot.x + plot.width;
    context.textAlign = leftwards ? "right" : "left";
    for (const write of ["strokeText", "fillText"]) {
      context[write](label, x + (leftwards ? -8 : 8), y - 6);
    }
  }
}

export class Markers extends Mesh {
  #canvas = document.createElement("canvas");

  constructor() {
    const material = new ShaderMaterial({
      uniforms: { lettering: { value: null } },
      vertexShader: `
        varying vec2 vUv;
        void main() { vUv = uv; gl_Position = vec4(position, 1.0); }`,
      fragmentShader: `
        uniform sampler2D lettering;
        varying vec2 vUv;
        void main() { gl_FragColor = texture2D(lettering, vUv); }`,
      transparent: true,
      depthTest: false,
    });
    super(new PlaneGeometry(2, 2), material);
    this.frustumCulled = false;
  }

  /** @param {import("./types.js").Frame} frame */
  prepare(frame) {
    const { size, scale, palette } = frame;
    const canvas = this.#canvas;
    [canvas.width, canvas.height] = [size.width, size.height].map((n) => Math.floor(n * scale));
    const context = canvas.getContext("2d");
    context.scale(scale, scale);
    Object.assign(context, { font: `600 12px ${FONT}`, fillStyle: palette.ink, lineJoin: "round" });
    for (const { plot } of frame.regions) {
      context.save();
      context.beginPath();
      context.rect(plot.x, plot.y, plot.width, plot.height);
      context.clip();
      drawIn(context, frame, plot);
      context.restore();
    }
    const { lettering } = this.material.uniforms;
    lettering.value?.dispose();
    const plain = { generateMipmaps: false, minFilter: LinearFilter };
    lettering.value = Object.assign(new CanvasTexture(canvas), plain);
  }
}
