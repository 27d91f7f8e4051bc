/** The picture and what belongs to it: gestures, the picked leaf, and the bar of camera buttons. */
import { useImperativeHandle, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { useMessage } from "./server.js";
import { useSize } from "./size.js";
import { PALETTES } from "./theme.js";
import { alongAxis, HOME, project } from "./viewport/camera.js";
import { Gestures } from "./viewport/gestures.js";
import { layOut } from "./viewport/layout.js";
import { pickCell } from "./viewport/picking.js";
import { renderPicture } from "./viewport/picture.js";
import { Renderer } from "./viewport/renderer.js";
import { annotate } from "./viewport/annotations.js";

const NO_WEBGL =
  "The 3-D views need WebGL, which this browser does not offer. Turn on hardware acceleration or " +
  "try another browser. The figures, the study and the data downloads still work.";
const HOW_TO_MOVE =
  "Drag or use the arrow keys to turn, with Shift to pan. Scroll or press + and − to zoom.";

const inPixels = (lengths) =>
  Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, `${length}px`]));

function LeafCard({ rows, region, onClose }) {
  return (
    <section
      class="leaf"
      aria-label="Leaf"
      aria-live="polite"
      style={inPixels({ left: Math.max(8, region.x - 150), top: region.y + 48 })}
    >
      <h2>
        Leaf
        <button class="close" title="Close" aria-label="Close the leaf" onClick={onClose} />
      </h2>
      <dl>
        {rows.map(([name, text], index) => (
          <div key={index}>
            <dt>{name}</dt>
            <dd>{text}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

function Work({ work }) {
  return (
    <div class="work" role="status" aria-label="Progress">
      <progress
        max="1"
        key={work.fraction > 0}
        {...(work.fraction > 0 && { value: work.fraction })}
      />
      <span>{work.text ?? "Computing"}…</span>
    </div>
  );
}

function Toolbar({ axes, work, look, opacity, onOpacity, link, savePicture }) {
  return (
    <div class="toolbar">
      <div role="group" aria-label="Camera">
        <button title={`Reset the camera. ${HOW_TO_MOVE}`} onClick={() => look(HOME)}>
          Reset camera
        </button>
        {["x", "y", "z"].map((axis, index) => (
          <button
            key={axis}
            title={`Look along the ${axis} axis`}
            aria-label={`Look along ${axis}`}
            onClick={() => axes && look(alongAxis(index, axes))}
          >
            {axis}
          </button>
        ))}
      </div>
      <div class="middle">{work && <Work work={work} />}</div>
      <label title="How solid the surfaces are.">
        Opacity
        <input
          type="range"
          min="0"
          max="1"
          step="0.05"
          value={opacity}
          style={{ "--filled": opacity }}
          onInput={(event) => onOpacity(event.target.valueAsNumber)}
          onChange={(event) => {
            link.set("opacity", event.target.value);
            onOpacity(null);
          }}
        />
      </label>
      <button
        title="Download what is on screen. Export has more options."
        onClick={() => savePicture({})}
      >
        Save PNG
      </button>
    </div>
  );
}

export function Stage({ model, link, scene, theme, work, savePicture, handle }) {
  const [holder, flat, solid] = [useRef(), useRef(), useRef()];
  const size = useSize(holder);
  const [renderer, setRenderer] = useState();
  const [enlarged, setEnlarged] = useState(null);
  const [draggedOpacity, setDraggedOpacity] = useState(null);
  const [picked, setPicked] = useState(null);
  const opacity = draggedOpacity ?? Number(link.onItsWay("opacity") ?? link.controls.opacity);

  const one = scene?.views.filter((view) => view.name === enlarged) ?? [];
  const views = one.length ? one : (scene?.views ?? []);
  const regions = useMemo(() => layOut(views, size), [scene, enlarged, size]);
  const octree = regions.find(({ view }) => view.cells);
  const leaf = picked?.view === octree?.view ? picked : null;

  // The camera changes at every frame of a drag, so it lives outside the components' state.
  const now = useRef({ camera: link.controls.camera }).current;
  Object.assign(now, { link, renderer, regions, size, opacity, leaf, axes: scene?.axes });
  now.palette = PALETTES[theme];

  function draw() {
    if (!now.renderer || !now.axes || !now.size.width || !now.size.height) return;
    const frame = { ...now, scale: devicePixelRatio };
    annotate(flat.current, frame);
    now.renderer.draw(frame);
  }

  const gestures = useMemo(
    () => new Gestures(now, draw, (text) => now.link.set("camera", text)),
    [],
  );

  useLayoutEffect(() => {
    const made = Renderer.create(solid.current, draw);
    setRenderer(made);
    return () => made?.dispose();
  }, []);
  useLayoutEffect(() => renderer?.keepOnly(scene?.views ?? []), [renderer, scene]);
  const shown = regions.map(({ view }) => view.serial).join();
  useLayoutEffect(draw, [renderer, shown, size, theme, opacity, leaf?.index]);
  useLayoutEffect(() => {
    if (link.onItsWay("camera") === undefined) gestures.follow(link.controls.camera);
  }, [link.controls.camera.join()]);
  useMessage(model, "leaf", ({ rows }) => setPicked((before) => before && { ...before, rows }));
  useImperativeHandle(handle, () => ({
    picture(options) {
      if (!renderer || !scene) throw new Error("There is no picture to save.");
      return renderPicture(now, scene, options, link.controls.limits.side, draw);
    },
  }));

  function pick({ view }, index) {
    setPicked(index < 0 ? null : { view, index });
    const bounds = [...view.cells.bounds.subarray(6 * index, 6 * index + 6)];
    if (index >= 0) link.request({ kind: "pick", index, bounds });
  }

  function onClick(event, region) {
    if (!region.view.cells || gestures.moved) return;
    const projection = project(now.camera, now.axes, region.plot);
    const { left, top } = holder.current.getBoundingClientRect();
    pick(
      region,
      pickCell(region.view.cells, projection, event.clientX - left, event.clientY - top),
    );
  }

  function onKeyDown(event, region) {
    const count = region.view.cells?.bounds.shape[0];
    if (event.key !== "Enter" || !count) return gestures.key(event, region);
    pick(region, ((leaf?.index ?? -1) + (event.shiftKey && leaf ? count - 1 : 1)) % count);
  }

  return (
    <>
      <div ref={holder} class="stage">
        <canvas ref={flat} aria-hidden="true" />
        <canvas ref={solid} aria-hidden="true" />
        {renderer === null && (
          <p class="blank" role="alert">
            {NO_WEBGL}
          </p>
        )}
        {renderer && !scene && (
          <p class="blank">{work ? `${work.text ?? "Computing"}…` : "There is no picture yet."}</p>
        )}
        {renderer &&
          regions.map((region) => {
            const { view, x, y, width, height } = region;
            const action = one.length ? "Show all views" : `Enlarge ${view.title}`;
            return (
              <div
                key={view.name}
                class="region"
                style={inPixels({ left: x, top: y, width, height })}
              >
                <div
                  class="view"
                  role="img"
                  tabIndex={0}
                  data-view={view.name}
                  aria-label={view.title}
                  aria-description={`${view.subtitle}. ${HOW_TO_MOVE}${view.cells ? " Enter steps through the leaves." : ""}`}
                  onPointerDown={(event) => gestures.press(event, region)}
                  onPointerMove={(event) => gestures.move(event, region)}
                  onLostPointerCapture={(event) => gestures.release(event)}
                  onWheel={(event) => gestures.wheel(event, link.controls.query !== null)}
                  onContextMenu={(event) => {
                    event.preventDefault();
                    event.stopPropagation();
                  }}
                  onClick={(event) => onClick(event, region)}
                  onKeyDown={(event) => onKeyDown(event, region)}
                >
                  {view.title}: {view.subtitle}
                </div>
                {scene.views.length > 1 && (
                  <button
                    class={one.length ? "enlarge on" : "enlarge"}
                    title={action}
                    aria-label={action}
                    onClick={() => setEnlarged(one.length ? null : view.name)}
                  />
                )}
              </div>
            );
          })}
        {leaf?.rows && (
          <LeafCard rows={leaf.rows} region={octree} onClose={() => setPicked(null)} />
        )}
      </div>
      <Toolbar
        {...{ work, opacity, link, savePicture }}
        axes={scene?.axes}
        look={(camera) => gestures.go(camera)}
        onOpacity={setDraggedOpacity}
      />
    </>
  );
}
