/**
 * A server forgets a tab soon after its connection goes. So the tab waits until the server answers,
 * and loads again from its address, which holds the settings.
 */

// Asking for the page itself would start a session each time.
const SMALL_FILE = "static/extensions/panel/images/favicon.ico";
const POLL_MILLISECONDS = 1000;
// A connection that keeps dropping must not make the page flicker.
const SHORTEST_LIFE_MILLISECONDS = 5000;

/** What to say while the connection is lost. Only a page that owns its window can reload. */
export const outOfReach = ({ query }) =>
  query === null
    ? "The server is out of reach. When it is back, reload the page."
    : "The server is out of reach. When it is back, the page will return with your settings.";

async function answers() {
  try {
    const response = await fetch(SMALL_FILE, {
      cache: "no-store",
      signal: AbortSignal.timeout(5 * POLL_MILLISECONDS),
    });
    return response.status < 500; // A proxy answers 502 for a server that is down.
  } catch {
    return false;
  }
}

/** Watch the connection of `model`. Returns the model that the page should talk through. */
export function reloadWhenBack(model) {
  const born = performance.now();
  /** Settings that Python may not have seen, as [name, text, stamp]. */
  let sent = [];
  let [uploaded, lost, leaving] = [false, false, false];
  const controls = () => JSON.parse(model.interface);

  function send(message) {
    if (message.kind === "set") {
      const { stamp } = controls();
      const settings = Object.entries(message.settings).map((pair) => [...pair, message.stamp]);
      sent = [...sent.filter((entry) => entry[2] > stamp), ...settings];
    }
    uploaded ||= message.kind === "upload";
    if (!lost) model.send_msg(message);
  }

  async function reload() {
    if (lost) return;
    lost = true;
    do await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    while (leaving || performance.now() - born < SHORTEST_LIFE_MILLISECONDS || !(await answers()));
    const { query, stamp, samples, target } = controls();
    const settings = new URLSearchParams(query);
    for (const [name, text, when] of sent) if (when > stamp) settings.set(name, text);
    settings.set(
      "rejoined",
      uploaded && samples ? "shown upload" : uploaded || target ? "upload" : "settings",
    );
    location.replace(`?${settings}`);
  }

  // Going to another address closes the connection too.
  addEventListener("pagehide", () => (leaving = true));
  addEventListener("pageshow", ({ persisted }) => {
    leaving = false;
    if (persisted) reload();
  });
  model.document?.on_event("connection_lost", reload);
  return new Proxy(model, { get: (target, name) => (name === "send_msg" ? send : target[name]) });
}
