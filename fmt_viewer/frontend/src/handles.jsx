/** Two knobs on the slice plane: one slides it along its normal, and one tilts it. */
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { MathUtils, Vector3 } from "three";
import { useLive } from "./live.js";
import { project } from "./viewport/camera.js";

const STEM = 0.3;
const KEY_PIXELS = 6;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** How far the box reaches from its middle along `normal`. */
const reachOf = (normal, axes) =>
  axes.reduce((sum, { half }, k) => sum + half * Math.abs(normal.getComponent(k)), 0);

/** The plane moved by a drag of (dx, dy) pixels. Face on, down or right brings it nearer. */
function slid({ centre, normal }, dx, dy, { right, up, pixels }, axes) {
  let [x, y] = [normal.dot(right), -normal.dot(up)];
  if (Math.hypot(x, y) < 0.25) [x, y] = [0.7, 0.7];
  const [reach, offset] = [reachOf(normal, axes), centre.dot(normal)];
  const wanted = offset + (dx * x + dy * y) / (x * x + y * y) / pixels;
  const step = MathUtils.clamp(wanted, -reach, reach) - offset;
  return { normal, centre: centre.clone().addScaledVector(normal, step) };
}

/** The plane whose normal's tip has been dragged over the sphere around its centre. */
function tilted({ centre, normal }, dx, dy, { right, up, toEye, pixels }) {
  const x = normal.dot(right) + dx / (STEM * pixels);
  const y = normal.dot(up) - dy / (STEM * pixels);
  const z = Math.sqrt(Math.max(1 - x * x - y * y, 0)) * (normal.dot(toEye) < 0 ? -1 : 1);
  const turned = right.clone().multiplyScalar(x).addScaledVector(up, y).addScaledVector(toEye, z);
  return { centre, normal: turned.normalize() };
}

/** `plane.side` is -1 where the position is counted against the normal. */
function settingsFor({ centre, normal }, isTilt, plane, axes) {
  const along = ((isTilt ? 1 : plane.side) * centre.dot(normal)) / reachOf(normal, axes);
  const slice_position = MathUtils.clamp((along + 1) / 2, 0, 1).toFixed(3);
  if (!isTilt) return { slice_position };
  const real = normal.clone().multiply(new Vector3(...plane.scale));
  const parts = real.normalize().toArray();
  return { slice_position, slice_normal: parts.map((x) => Number(x.toPrecision(3))).join() };
}

/** @param {{now: import("./types.js").Frame}} props `now.drawn` is called after every drawing */
export function Handles({ plane, region, now, link }) {
  const [, follow] = useState();
  const [dragged, setDragged] = useState(null);
  const drag = useRef(null);
  const live = useLive(link);
  useLayoutEffect(() => {
    now.drawn = () => follow(now.camera);
    return () => (now.drawn = null);
  }, [now]);
  useLayoutEffect(() => void (drag.current || setDragged(null)), [plane]);

  const projection = project(now.camera, now.axes, region.plot);
  const shown = dragged ?? {
    centre: new Vector3(...plane.centre),
    normal: new Vector3(...plane.normal),
  };
  const foot = projection.toScreen(shown.centre.toArray());
  const tip = projection.toScreen(
    shown.centre.clone().addScaledVector(shown.normal, STEM).toArray(),
  );

  // Seen face on, the tip is behind the foot, and becomes a ring around it.
  const faceOn = Math.hypot(tip[0] - foot[0], tip[1] - foot[1]) < 12;

  function knob(name, [x, y], move, help) {
    function apply(from, dx, dy, last) {
      const moved = move(from, dx, dy, projection, now.axes);
      const settings = settingsFor(moved, move === tilted, plane, now.axes);
      setDragged(moved);
      live(() => link.request({ kind: "set", settings }), last);
    }
    function onPointer({ type, clientX, clientY }) {
      if (!drag.current) return;
      const { from, start } = drag.current;
      const [dx, dy] = [clientX - start[0], clientY - start[1]];
      if (type === "pointerup") drag.current = null;
      if (dx || dy || dragged) apply(from, dx, dy, type === "pointerup");
    }
    const { plot } = region;
    const outside = x < plot.x || x > plot.x + plot.width || y < plot.y || y > plot.y + plot.height;
    return (
      <button
        class={move === tilted ? `knob tilt${faceOn ? " ring" : ""}` : "knob"}
        title={help}
        aria-label={name}
        hidden={outside && !dragged}
        style={{ left: `${x}px`, top: `${y}px` }}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          drag.current = { from: shown, start: [event.clientX, event.clientY] };
        }}
        onPointerMove={onPointer}
        onPointerUp={onPointer}
        onLostPointerCapture={() => (drag.current = null)}
        onKeyDown={(event) => {
          if (!ARROWS[event.key]) return;
          event.preventDefault();
          apply(shown, ...ARROWS[event.key].map((step) => step * KEY_PIXELS), true);
        }}
      />
    );
  }

  return (
    <>
      <svg class="stem" aria-hidden="true">
        <line x1={foot[0]} y1={foot[1]} x2={tip[0]} y2={tip[1]} />
        <line x1={foot[0]} y1={foot[1]} x2={tip[0]} y2={tip[1]} />
      </svg>
      {knob("Tilt the slice", tip, tilted, "Drag, or use the arrow keys, to tilt the plane.")}
      {knob("Move the slice", foot, slid, "Drag, or use the arrow keys, to move the plane.")}
    </>
  );
}
