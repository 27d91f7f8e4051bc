/** The page: a header, the picture with a section beside it, the figures and the main controls. */
import { useEffect, useRef, useState } from "preact/hooks";
import { Controls } from "./controls.jsx";
import { save, useUpload } from "./files.js";
import { useLasting } from "./lasting.js";
import { Notation } from "./notation.jsx";
import { LinePlots, useProbe } from "./probe.jsx";
import { outOfReach } from "./reconnect.js";
import { SECTIONS } from "./sections.jsx";
import {
  useControls,
  useDisconnected,
  useGreeting,
  useMessage,
  useParameter,
  useScene,
} from "./server.js";
import { Stage } from "./stage.jsx";
import { FONT, PALETTES, useTheme } from "./theme.js";

/** Where the page has the window to itself: keep the URL, and tell Python when the tab closes. */
function useWindow(model, query) {
  useEffect(() => {
    if (query === null) return;
    const url = new URL(location);
    url.search = query;
    history.replaceState(null, "", url);
  }, [query]);
  useEffect(() => {
    const leave = () => model.send_msg({ kind: "leave" });
    addEventListener("pagehide", leave);
    return () => removeEventListener("pagehide", leave);
  }, [model]);
}

function Header({ source, section, setSection, theme, link }) {
  const other = theme === "dark" ? "light" : "dark";
  return (
    <header>
      <h1>Free Mesh Transform</h1>
      <span class="source">{source}</span>
      <nav aria-label="Sections">
        {Object.entries(SECTIONS).map(([name, [, help]]) => (
          <button
            key={name}
            title={help}
            aria-expanded={name === section}
            onClick={() => setSection(name === section ? null : name)}
          >
            {name}
          </button>
        ))}
      </nav>
      <button
        class="theme"
        title={`Switch to the ${other} theme`}
        aria-label={`Switch to the ${other} theme`}
        onClick={() => link.set("theme", other)}
      />
    </header>
  );
}

function Notice({ text, warning, button, onButton, onDismiss }) {
  return (
    <div class={warning ? "notice warning" : "notice"} role="alert">
      <span>{text}</span>
      {button && (
        <button class="action" title={text} onClick={onButton}>
          {button}
        </button>
      )}
      {onDismiss && (
        <button class="close" title="Dismiss" aria-label="Dismiss" onClick={onDismiss} />
      )}
    </div>
  );
}

function Advice({ advice: { cause, text, button, request, pending }, heldOut, link, setSection }) {
  return (
    <div class="advising">
      <p class="advice" aria-live="polite" aria-busy={Boolean(pending)}>
        {heldOut && <small>Held out: {heldOut}. </small>}
        <Notation text={cause ? `${cause} ${text}` : text} />
      </p>
      {button && (
        <button
          class="action"
          title={request.settings ? "Make this change." : "Try the slower changes too."}
          onClick={() => {
            link.request(request);
            if (request.settings?.next_samples) setSection("Error");
          }}
        >
          <Notation text={button} />
        </button>
      )}
    </div>
  );
}

function Figures({ scene, link, stale, setSection }) {
  return (
    <section class={stale ? "figures stale" : "figures"} aria-label="Figures">
      <dl>
        {scene?.figures.map(({ name, label, text, help, unit, note }) => (
          <div key={name} title={help}>
            <dt>
              <Notation text={label} />
            </dt>
            <dd>
              <span data-figure={name}>{text}</span>
              {unit && <small> {unit}</small>}
            </dd>
            {note && <dd class="note">{note}</dd>}
          </div>
        ))}
      </dl>
      <Advice advice={link.controls.advice} heldOut={scene?.held_out} {...{ link, setSection }} />
    </section>
  );
}

export function App({ model }) {
  const link = useControls(model);
  const { controls } = link;
  const { state, errand } = controls;
  const scene = useScene(model);
  const progress = useParameter(model, "progress");
  const notices = useParameter(model, "notices");
  const theme = useTheme(link.onItsWay("theme") ?? controls.theme);
  const disconnected = useDisconnected(model);
  const [section, setSection] = useState(null);
  const [ownError, setOwnError] = useState("");
  const [dismissed, setDismissed] = useState([]);
  const [dropping, setDropping] = useState(false);
  const [upload, uploading] = useUpload(model, link, setOwnError);
  const probe = useProbe(model, link);
  const stage = useRef();
  const root = useRef();

  useGreeting(model, !scene && state === "busy" && !disconnected);
  useWindow(model, controls.query);
  useMessage(model, "opened", () => setSection("Data"));
  useMessage(model, "file", ({ name, data }) => save(new Blob([data]), name));

  async function savePicture(options) {
    try {
      setOwnError("");
      save(await stage.current.picture(options), "fmt-viewer.png");
    } catch (error) {
      setOwnError(error.message);
    }
  }

  const toTarget = section === "Transfer";
  function onDrag(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    setDropping(event.type === "dragover");
    if (event.type === "drop") upload(event.dataTransfer.files[0], toTarget ? "target" : "upload");
  }

  function closeSection() {
    root.current.querySelector("nav [aria-expanded=true]")?.focus();
    setSection(null);
  }

  const busy = state === "busy" || link.waiting;
  const work = uploading ?? (errand ? { text: errand } : busy ? progress : null);
  const slow = useLasting(Boolean(work));
  const Section = SECTIONS[section]?.[0];
  const colours = Object.entries(PALETTES[theme]).map(([name, colour]) => [`--${name}`, colour]);
  return (
    <div
      ref={root}
      class={`explorer ${theme}${controls.query === null ? " framed" : ""}`}
      style={{ ...Object.fromEntries(colours), fontFamily: FONT }}
      aria-busy={Boolean(work || !(scene || state === "failed"))}
      data-lm-suppress-shortcuts="true"
      onDragOver={onDrag}
      onDragLeave={onDrag}
      onDrop={onDrag}
      onKeyDown={({ key }) => key === "Escape" && closeSection()}
    >
      <Header source={scene?.source} {...{ section, setSection, theme, link }} />
      <main>
        {Section && (
          <aside
            class={section === "Study" && !controls.samples ? "wide" : ""}
            aria-label={section}
          >
            <h2>
              {section}
              <button class="close" title="Close" aria-label="Close" onClick={closeSection} />
            </h2>
            <Section {...{ model, link, scene, probe }} actions={{ upload, savePicture }} />
          </aside>
        )}
        <div class="centre">
          {disconnected && <Notice text={outOfReach(controls)} />}
          {ownError && <Notice text={ownError} onDismiss={() => setOwnError("")} />}
          {notices.map(([topic, text]) => (
            <Notice
              key={topic}
              text={text}
              onDismiss={() => link.request({ kind: "dismiss", topic })}
            />
          ))}
          {scene?.warnings
            .filter(({ text }) => !dismissed.includes(text))
            .map(({ text, button, settings, section: remedy }) => (
              <Notice
                key={text}
                text={text}
                warning
                button={button}
                onButton={() =>
                  remedy ? setSection(remedy) : link.request({ kind: "set", settings })
                }
                onDismiss={() => setDismissed([...dismissed, text])}
              />
            ))}
          <Stage
            handle={stage}
            work={disconnected || (scene && !slow) ? null : work}
            probing={section === "Probe"}
            {...{ model, link, scene, theme, probe, savePicture }}
          />
          {scene?.charts.length > 0 && <LinePlots charts={scene.charts} {...{ link, probe }} />}
        </div>
      </main>
      <footer>
        <Figures {...{ scene, link, setSection }} stale={busy ? slow : state === "failed"} />
        <section class="main" aria-label="Main controls">
          <Controls group={controls.main} link={link} />
        </section>
      </footer>
      {dropping && (
        <div class="dropping">
          {toTarget ? "Drop the target to carry the field onto it" : "Drop the file to open it"}
        </div>
      )}
    </div>
  );
}
