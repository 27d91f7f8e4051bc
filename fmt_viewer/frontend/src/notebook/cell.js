/**
 * The only script in a cell's output. It asks the kernel for the page and its state, each time the
 * output is shown, so a saved notebook is small and a reloaded one is live again. Where no kernel
 * answers, it does nothing, and the saved picture stays.
 */

const TARGET = "fmt_viewer";
const MOST_TRIES = 40;
const WATCH_MILLISECONDS = 500;

/**
 * @typedef {object} Channel a Jupyter comm
 * @property {(data: object) => void} send
 * @property {() => boolean} alive false once the kernel has been restarted or has died
 * @property {() => boolean} [shutDown] too costly to ask all the time
 */

/** @returns {Channel | undefined} through PyViz's extension for JupyterLab, which Panel installs */
function openInLab(output, greeting, receive) {
  const comm = window.PyViz?.kernels?.[output]?.connectToComm(TARGET);
  if (!comm || comm.active === false) return;
  comm.onMsg = receive;
  comm.open(greeting);
  const { kernels } = window.PyViz;
  return {
    send: (data) => comm.send(data),
    alive: () => output in kernels,
    // The extension does not report a shutdown, but then it can make no new comm.
    shutDown: () => kernels[output]?.connectToComm(TARGET).active === false,
  };
}

/** @returns {Channel | undefined} */
function openInClassic(greeting, receive) {
  const kernel = window.Jupyter?.notebook?.kernel;
  if (!kernel?.is_connected()) return;
  let alive = true;
  kernel.events.one("kernel_restarting.Kernel kernel_killed.Kernel", () => (alive = false));
  const comm = kernel.comm_manager.new_comm(TARGET, greeting);
  comm.on_msg(receive);
  return { send: (data) => alive && comm.send(data), alive: () => alive };
}

function load(script) {
  return import(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
}

/**
 * @param {HTMLElement} holder
 * @param {{output: string, view: string, height: number}} names from `_notebook/cell.py`
 */
export async function show(holder, { output, view, height }) {
  // Every output's script starts afresh, and they share the page's bundle here.
  const bundles = (window.fmtViewerBundles ??= {});
  let channel, bundle, model, watching;
  const el = document.createElement("div");

  function end() {
    if (!model) return;
    clearInterval(watching);
    removeEventListener("pagehide", end);
    if (channel.alive()) channel.send({ gone: true });
    model.emit("remove");
    holder.replaceChildren();
    model = null;
  }

  async function start(data, buffers) {
    bundle = await (bundles[data.build] ??= load(buffers[data.script]));
    model = new bundle.CommModel((request) => channel.send({ request }));
    model.take(data, buffers);
    model.still = output;
    const host = holder.appendChild(document.createElement("div"));
    host.style.height = `${height}px`;
    host.dataset.lmSuppressShortcuts = "true"; // Or JupyterLab takes the arrow keys.
    host.onpointerenter = () => channel.shutDown?.() && end();
    host.attachShadow({ mode: "open" }).append(el);
    bundle.render({ model, el });
    watching = setInterval(() => channel.alive() || end(), WATCH_MILLISECONDS);
    addEventListener("pagehide", end);
  }

  async function take({ content: { data }, buffers }) {
    if (data.build) await start(data, buffers);
    else if (!model) return;
    else if (data.gone) end();
    else if (data.still) channel.send({ still: data.still, png: await bundle.stillOf(el) });
    else model.take(data, buffers);
  }

  let queue = Promise.resolve();
  const receive = (message) => void (queue = queue.then(() => take(message)).catch(console.error));
  for (let tries = 0; !channel && tries < MOST_TRIES; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 50 * tries));
    const greeting = { view, builds: Object.keys(bundles) };
    try {
      channel = openInLab(output, greeting, receive) ?? openInClassic(greeting, receive);
    } catch {
      // The notebook has a session, but no kernel yet.
    }
  }
}
