/** The script of a saved HTML file: the scene that the file holds, to be turned and zoomed. */
import { render } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Chart } from "./chart.jsx";
import { Notation } from "./notation.jsx";
import { Opacity } from "./opacity.jsx";
import { unpacked } from "./packing.js";
import phoneStyles from "./phone.css";
import { useSize } from "./size.js";
import styles from "./style.css";
import { fitting, NARROW, ViewTabs } from "./tabs.jsx";
import { FONT, PALETTES, useTheme } from "./theme.js";
import { annotate } from "./viewport/annotations.js";
import { alongAxis } from "./viewport/camera.js";
import { Gestures } from "./viewport/gestures.js";
import { layOut } from "./viewport/layout.js";
import { Renderer } from "./viewport/renderer.js";

const HOW_TO_MOVE = "Drag to turn, with Shift to pan. Scroll or pinch to zoom.";

function Saved({ scene }) {
  const [holder, flat, solid] = [useRef(), useRef(), useRef()];
  const size = useSize(holder);
  const theme = useTheme("auto");
  const [renderer, setRenderer] = useState();
  const [opacity, setOpacity] = useState(scene.opacity);
  const [chosen, setChosen] = useState(null);
  const { views, room, tabs } = fitting(scene.views, size.width > NARROW ? null : chosen, size);
  const regions = useMemo(() => layOut(views, room, scene.fitted), [size, chosen]);
  const now = useRef({ ...scene }).current;
  Object.assign(now, { renderer, regions, size, opacity, palette: PALETTES[theme] });

  function draw() {
    if (!now.renderer || !now.size.width || !now.size.height) return;
    const frame = { ...now, scale: devicePixelRatio };
    annotate(flat.current, frame);
    now.renderer.draw(frame);
  }

  const gestures = useMemo(() => new Gestures(now, draw, () => {}), []);
  useLayoutEffect(() => setRenderer(Renderer.create(solid.current, draw)), []);
  useLayoutEffect(draw, [renderer, regions, theme, opacity]);

  const colours = Object.entries(now.palette).map(([name, colour]) => [`--${name}`, colour]);
  return (
    <div
      class={`explorer saved ${theme}`}
      style={{ ...Object.fromEntries(colours), fontFamily: FONT }}
      aria-busy={renderer === undefined || !size.width}
    >
      <div ref={holder} class="stage">
        <canvas ref={flat} aria-hidden="true" />
        <canvas ref={solid} aria-hidden="true" />
        {renderer === null && (
          <p class="blank" role="alert">
            The 3-D views need WebGL, which this browser does not offer.
          </p>
        )}
        {tabs && <ViewTabs views={scene.views} shown={views[0]} choose={setChosen} />}
        {regions.map((region) => {
          const { view, x, y, width, height } = region;
          return (
            <div
              class="view"
              role="img"
              tabIndex={0}
              data-view={view.name}
              aria-label={view.title || view.name}
              aria-description={`${view.subtitle}. ${HOW_TO_MOVE}`}
              style={`left: ${x}px; top: ${y}px; width: ${width}px; height: ${height}px`}
              onPointerDown={(event) => gestures.press(event, region)}
              onPointerMove={(event) => gestures.move(event, region)}
              onLostPointerCapture={(event) => gestures.release(event)}
              onWheel={(event) => gestures.wheel(event, true)}
              onContextMenu={(event) => event.preventDefault()}
              onKeyDown={(event) => gestures.key(event, region)}
            />
          );
        })}
      </div>
      <div class="toolbar">
        <div role="group" aria-label="Camera">
          <button onClick={() => gestures.go(scene.camera)}>Reset camera</button>
          {["x", "y", "z"].map((axis, index) => (
            <button
              aria-label={`Look along ${axis}`}
              onClick={() => gestures.go(alongAxis(index, scene.axes))}
            >
              {axis}
            </button>
          ))}
        </div>
        <div class="middle">{HOW_TO_MOVE}</div>
        <Opacity value={opacity} onDrag={setOpacity} />
      </div>
      {scene.charts.length > 0 && (
        <section class="along">
          {scene.charts.map((chart) => (
            <Chart key={chart.name} chart={chart} />
          ))}
        </section>
      )}
      {scene.caption && (
        <footer>
          <Notation text={scene.caption} />
        </footer>
      )}
    </div>
  );
}

async function savedScene() {
  const { content, block } = JSON.parse(document.getElementById("scene").textContent);
  const text = atob(block);
  const zipped = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) zipped[index] = text.charCodeAt(index);
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  return unpacked({ content, block: new Uint8Array(await new Response(stream).arrayBuffer()) });
}

const OWN_STYLES = `
  .saved .middle { overflow: hidden; text-align: center; text-overflow: ellipsis }
  .saved footer { padding: 8px 20px; text-align: center; overflow-wrap: anywhere }`;

savedScene().then((scene) =>
  render(
    <>
      <style>{styles + phoneStyles + OWN_STYLES}</style>
      <Saved scene={scene} />
    </>,
    document.getElementById("view"),
  ),
);
