const DRAWING_MILLISECONDS = 150;

/**
 * The views in `el` as they are on screen, as a PNG in base 64, or null if they are not drawn.
 * @param {HTMLElement} el
 */
export async function stillOf(el) {
  await new Promise((resolve) => setTimeout(resolve, DRAWING_MILLISECONDS));
  const stage = el.querySelector(".stage");
  // A hidden tab gets no frames, so its canvases can be behind.
  if (document.hidden || !stage?.clientWidth || !stage.querySelector("[data-view]")) return null;
  const { clientWidth: width, clientHeight: height } = stage;
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = canvas.getContext("2d");
  context.fillStyle = getComputedStyle(stage).getPropertyValue("--paper");
  context.fillRect(0, 0, width, height);
  for (const layer of stage.querySelectorAll(":scope > canvas")) {
    if (layer.getContext("webgl2")?.isContextLost()) return null;
    context.drawImage(layer, 0, 0, width, height);
  }
  return canvas.toDataURL().split(",")[1];
}
