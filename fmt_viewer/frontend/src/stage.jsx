/** The picture and what belongs to it: gestures, the picked leaf, and the bar of camera buttons. */
import { useImperativeHandle, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Handles } from "./handles.jsx";
import { useMovedFrom } from "./moved.js";
import { Play } from "./play.jsx";
import { Opacity } from "./opacity.jsx";
import { Rows } from "./probe.jsx";
import { useMessage } from "./server.js";
import { useSize } from "./size.js";
import { fitting, ViewTabs } from "./tabs.jsx";
import { PALETTES } from "./theme.js";
import { alongAxis, facing, HOME, project } from "./viewport/camera.js";
import { Gestures } from "./viewport/gestures.js";
import { layOut } from "./viewport/layout.js";
import { pickCell, pickPlace } from "./viewport/picking.js";
import { renderPicture } from "./viewport/picture.js";
import { Renderer } from "./viewport/renderer.js";
import { annotate } from "./viewport/annotations.js";

const NO_WEBGL =
  "The 3-D views need WebGL, which this browser does not offer. Turn on hardware acceleration or " +
  "try another browser. The figures, the study and the data downloads still work.";
const HOW_TO_MOVE =
  "Drag or use the arrow keys to turn, with Shift to pan. Scroll or press + and − to zoom.";

const CARD_WIDTH = 290;

const inPixels = (lengths) =>
  Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, `${length}px`]));

function Card({ title, rows, left, top, onClose }) {
  return (
    <section class="card" aria-label={title} aria-live="polite" style={inPixels({ left, top })}>
      <h2>
        {title}
        <button
          class="close"
          title="Close"
          aria-label={`Close the ${title.toLowerCase()}`}
          onClick={onClose}
        />
      </h2>
      <Rows rows={rows} />
    </section>
  );
}

/** What is under the pointer, beside it and inside the stage. */
function Hover({ hover: { rows, x, y }, size }) {
  const left = x + 16 + CARD_WIDTH < size.width ? x + 16 : Math.max(x - 16 - CARD_WIDTH, 0);
  const top = Math.max(Math.min(y + 12, size.height - 24 - 18 * rows.length), 0);
  return (
    <section class="card hover" aria-label="Under the pointer" style={inPixels({ left, top })}>
      <Rows rows={rows} />
    </section>
  );
}

/** No bar runs to and fro: drawn in software, it would take a core from the work itself. */
function Work({ work }) {
  return (
    <div class="work" role="status" aria-label="Progress">
      {work.fraction > 0 && <progress max="1" value={work.fraction} />}
      <span>{work.text ?? "Computing"}…</span>
    </div>
  );
}

function Toolbar({ scene, work, look, opacity, onOpacity, link, savePicture }) {
  const { axes, plane } = scene ?? {};
  const { swap, times, home } = link.controls;
  return (
    <div class="toolbar">
      <div role="group" aria-label="Camera">
        <button title={`Reset the camera. ${HOW_TO_MOVE}`} onClick={() => look(home ?? HOME)}>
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
        {plane && (
          <button
            title="Look straight at the slice plane"
            onClick={() => look(facing(plane.normal))}
          >
            Face the slice
          </button>
        )}
      </div>
      {swap && (
        <button title="Change the last view" onClick={() => link.set("views", swap.views)}>
          {swap.label}
        </button>
      )}
      {times.length > 1 && <Play link={link} />}
      <div class="middle">{work && <Work work={work} />}</div>
      <Opacity
        value={opacity}
        onDrag={onOpacity}
        onDrop={(text) => {
          link.set("opacity", text);
          onOpacity(null);
        }}
      />
      <button
        title="Download what is on screen. Export has more options."
        onClick={() => savePicture({})}
      >
        Save PNG
      </button>
    </div>
  );
}

export function Stage({ model, link, scene, theme, work, probe, probing, savePicture, handle }) {
  const [holder, flat, solid] = [useRef(), useRef(), useRef()];
  const size = useSize(holder);
  const [renderer, setRenderer] = useState();
  const [enlarged, setEnlarged] = useState(null);
  const [draggedOpacity, setDraggedOpacity] = useState(null);
  const [picked, setPicked] = useState(null);
  const opacity = draggedOpacity ?? Number(link.onItsWay("opacity") ?? link.controls.opacity);

  const one = scene?.views.filter((view) => view.name === enlarged) ?? [];
  const { views, room, tabs } = fitting(scene?.views ?? [], enlarged, size);
  const regions = useMemo(() => layOut(views, room, scene?.fitted), [scene, enlarged, size]);
  const octree = regions.find(({ view }) => view.cells);
  const settled = link.controls.state === "current";
  const movedFrom = useMovedFrom(octree?.view, scene?.source, settled);
  const leaf = picked?.view === octree?.view ? picked : null;

  // The camera changes at every frame of a drag, so it lives outside the components' state.
  const now = useRef({ camera: link.controls.camera }).current;
  Object.assign(now, { link, renderer, regions, size, opacity, leaf, axes: scene?.axes });
  Object.assign(now, {
    home: link.controls.home,
    palette: PALETTES[theme],
    markers: scene?.markers,
    segment: scene?.segment,
  });
  const sliced = regions.find(({ view }) => view.name === scene.plane?.view);

  function draw() {
    if (!now.renderer || !now.axes || !now.size.width || !now.size.height) return;
    const frame = { ...now, scale: devicePixelRatio };
    annotate(flat.current, frame);
    now.renderer.draw(frame);
    now.drawn?.();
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
  const marked = JSON.stringify(now.markers);
  useLayoutEffect(draw, [renderer, shown, marked, size, theme, opacity, leaf?.layer, leaf?.index]);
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

  function pick({ view }, layer, index) {
    setPicked(index < 0 ? null : { view, layer, index });
    const bounds = [...view[layer].bounds.subarray(6 * index, 6 * index + 6)];
    if (index >= 0) link.request({ kind: "pick", layer, index, bounds });
  }

  /** The region's projection, and the event's pixel in the stage. */
  function sight(event, region) {
    const { left, top } = holder.current.getBoundingClientRect();
    return [project(now.camera, now.axes, region.plot), event.clientX - left, event.clientY - top];
  }

  function onClick(event, region) {
    if (gestures.moved) return;
    const [{ view }, seen] = [region, sight(event, region)];
    if (view.cells) {
      const solid = view.marked ? pickCell(view.marked, ...seen) : -1;
      if (solid >= 0) pick(region, "marked", solid);
      else pick(region, "cells", pickCell(view.cells, ...seen));
    } else if (probing || link.controls.query !== null) {
      // In a notebook, a click may only be meant to give the view the wheel.
      const place = pickPlace(view, ...seen);
      if (place) probe.click(place);
    }
  }

  function onPointerMove(event, region) {
    gestures.move(event, region);
    if (!probing) return;
    const [projection, x, y] = sight(event, region);
    probe.point(event.buttons ? null : pickPlace(region.view, projection, x, y), { x, y });
  }

  function onKeyDown(event, region) {
    const count = region.view.cells?.bounds.shape[0];
    if (event.key !== "Enter" || !count) return gestures.key(event, region);
    pick(region, "cells", ((leaf?.index ?? -1) + (event.shiftKey && leaf ? count - 1 : 1)) % count);
  }

  return (
    <>
      <div ref={holder} class={probing ? "stage probing" : "stage"}>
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
        {tabs && <ViewTabs views={scene.views} shown={views[0]} choose={setEnlarged} />}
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
                  onPointerMove={(event) => onPointerMove(event, region)}
                  onPointerLeave={() => probe.point(null)}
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
                {view.cells && movedFrom && (
                  <p class="moved" role="status">
                    Scale moved: it was {movedFrom}
                  </p>
                )}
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
        {renderer && sliced && <Handles plane={scene.plane} region={sliced} {...{ now, link }} />}
        {leaf?.rows && (
          <Card
            title="Leaf"
            rows={leaf.rows}
            left={Math.max(8, octree.x - 230)}
            top={octree.y + 48}
            onClose={() => setPicked(null)}
          />
        )}
        {probing && probe.hover && <Hover hover={probe.hover} size={size} />}
      </div>
      {scene?.probe && !probing && (
        <section class="kept" aria-label="Probe" aria-live="polite">
          <Rows rows={scene.probe.rows} />
          <button
            class="close"
            title="Close"
            aria-label="Close the probe"
            onClick={() => link.set("probe", "")}
          />
        </section>
      )}
      <Toolbar
        {...{ scene, work, opacity, link, savePicture }}
        look={(camera) => gestures.go(camera)}
        onOpacity={setDraggedOpacity}
      />
    </>
  );
}
