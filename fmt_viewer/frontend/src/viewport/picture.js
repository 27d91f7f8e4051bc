/** The picture as a PNG, at any size, with its settings in the file's metadata. */
import { buf as crc32 } from "crc-32";
import { splitSubscripts } from "../notation.jsx";
import { FONT, PALETTES } from "../theme.js";
import { annotate } from "./annotations.js";
import { layOut } from "./layout.js";

const CAPTION_FONT = `12px ${FONT}`;
const SUBSCRIPT_FONT = `9px ${FONT}`;
const LINE_HEIGHT = 17;
// The signature and the header chunk, which must come first.
const HEADER_BYTES = 33;

function wrap(text, width) {
  const context = document.createElement("canvas").getContext("2d");
  context.font = CAPTION_FONT;
  const lines = [];
  for (const phrase of text.split(/(?<=[,;.]) /)) {
    const longer = `${lines.at(-1)} ${phrase}`;
    if (lines.length && context.measureText(longer).width <= width)
      lines[lines.length - 1] = longer;
    else lines.push(phrase);
  }
  return lines;
}

function writeLine(context, line, middle, top) {
  const parts = splitSubscripts(line).map((text, index) => {
    const font = (context.font = index % 2 ? SUBSCRIPT_FONT : CAPTION_FONT);
    return { text, font, drop: index % 2 ? 5 : 0, width: context.measureText(text).width };
  });
  let x = middle - parts.reduce((sum, part) => sum + part.width, 0) / 2;
  for (const { text, font, drop, width } of parts) {
    Object.assign(context, { font, textAlign: "left", textBaseline: "top" });
    context.fillText(text, x, top + drop);
    x += width;
  }
}

/** `views` with the titles and colour labels of `options`, as `_figure/lettering.py` gives them. */
function relettered(views, options) {
  const own = (name, index) =>
    options[`picture_${name}_shown`] === ""
      ? ""
      : options[`picture_${name}`]?.split("|")[index]?.trim() || null;
  const keyOf = ({ title, ticks }) => JSON.stringify([title, ticks]);
  const bars = [...new Set(views.flatMap(({ colour_bar: bar }) => (bar ? keyOf(bar) : [])))];
  return views.map((view, index) => {
    const [title, bar] = [own("titles", index), view.colour_bar];
    return {
      ...view,
      ...(title !== null && { title, subtitle: "" }),
      colour_bar: bar && { ...bar, title: own("labels", bars.indexOf(keyOf(bar))) ?? bar.title },
    };
  });
}

/** A PNG chunk of UTF-8 text. */
function textChunk([keyword, text]) {
  const body = new TextEncoder().encode(`iTXt${keyword}\0\0\0\0\0${text}`);
  const chunk = new Uint8Array(body.length + 8);
  chunk.set(body, 4);
  const numbers = new DataView(chunk.buffer);
  numbers.setUint32(0, body.length - 4);
  numbers.setInt32(body.length + 4, crc32(body));
  return chunk;
}

/**
 * @param {import("./types.js").Frame & {renderer: object}} screen what is on screen now
 * @param {Record<string, string>} options the values of the picture's controls; all are optional
 * @param {() => void} restore draws the screen again, whose WebGL canvas this borrows
 * @returns {Promise<Blob>}
 */
export async function renderPicture(screen, scene, options, largestSide, restore) {
  const { picture_views: name, picture_background: background = "screen" } = options;
  const views = name
    ? scene.views.filter((view) => view.name === name)
    : screen.regions.map((region) => region.view);
  const lettered = relettered(views, options);
  const { width: across, height: down } = screen.size;
  const [width, height] = options.picture_size
    ? options.picture_size.split("x").map(Number)
    : [name ? Math.min(across, down) : across, down];
  const scale = Number(options.picture_scale ?? devicePixelRatio);
  const tooLarge = new Error(
    `The picture would be ${width * scale} × ${height * scale} pixels, and the most is ` +
      `${largestSide} a side, or less if the graphics card says so; lower its size or scale.`,
  );
  if (Math.max(width, height) * scale > largestSide) throw tooLarge;

  const caption = options.picture_caption ? wrap(scene.caption, width - 32) : [];
  const captionTop = height - (caption.length && LINE_HEIGHT * caption.length + 10);
  const frame = {
    ...screen,
    leaf: null,
    scale,
    size: { width, height },
    regions: layOut(views, { width, height: captionTop }, scene.fitted),
    palette: background === "screen" ? screen.palette : PALETTES.light,
  };
  const canvas = document.createElement("canvas");
  // The renderer knows a view's geometry by the view itself, so only the lettering gets copies.
  const regions = frame.regions.map((region, index) => ({ ...region, view: lettered[index] }));
  const context = annotate(canvas, { ...frame, regions });
  try {
    screen.renderer.draw(frame);
    if (!screen.renderer.complete) throw tooLarge;
    context.drawImage(screen.renderer.canvas, 0, 0, width, height);
  } finally {
    restore();
  }
  context.fillStyle = frame.palette.ink;
  caption.forEach((line, row) =>
    writeLine(context, line, width / 2, captionTop + row * LINE_HEIGHT),
  );
  if (background !== "clear") {
    context.globalCompositeOperation = "destination-over";
    context.fillStyle = frame.palette.paper;
    context.fillRect(0, 0, width, height);
  }

  const png = await new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
  if (!png) throw tooLarge;
  const chunks = Object.entries(scene.metadata).map(textChunk);
  return new Blob([png.slice(0, HEADER_BYTES), ...chunks, png.slice(HEADER_BYTES)], {
    type: png.type,
  });
}
