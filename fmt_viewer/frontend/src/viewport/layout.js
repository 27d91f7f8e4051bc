/** Where each view goes, with its title and its colour bar. */

const TITLE_HEIGHT = 48;
const BAR_BELOW = 58;
const BAR_BESIDE = 84;

function regionsFor(views, { width, height }, columns, beside) {
  const rows = Math.ceil(views.length / columns);
  const cell = { width: Math.floor(width / columns), height: Math.floor(height / rows) };
  // In a tall cell, the title and the bar stay near their picture.
  cell.height = Math.min(cell.height, Math.floor(1.1 * cell.width) + TITLE_HEIGHT + BAR_BELOW);
  return views.map((view, index) => {
    const row = Math.floor(index / columns);
    const inRow = Math.min(columns, views.length - row * columns);
    const x = Math.floor(((index % columns) + (columns - inRow) / 2) * cell.width);
    const y = Math.floor((height - rows * cell.height) / 2) + row * cell.height;
    const top = beside ? TITLE_HEIGHT - 6 : TITLE_HEIGHT;
    const plot = {
      x,
      y: y + top,
      width: Math.max(cell.width - (beside ? BAR_BESIDE : 0), 1),
      height: Math.max(cell.height - top - (beside ? 0 : BAR_BELOW), 1),
    };
    const side = Math.min(plot.width, plot.height);
    const length = Math.min(side * (beside ? 0.7 : 0.78), 340);
    const gap = Math.min((plot.width - side) / 2, 60);
    if (beside) {
      // Keep the bar near its picture, however wide the cell.
      plot.x += Math.floor((plot.width - side) / 2 - gap);
      plot.width = Math.floor(side + 2 * gap);
    }
    const bar = beside
      ? {
          x: plot.x + plot.width + 24,
          y: plot.y + (plot.height - length) / 2,
          width: 9,
          height: length,
        }
      : {
          x: x + (cell.width - length) / 2,
          y: plot.y + plot.height + 12,
          width: length,
          height: 9,
        };
    return { view, x, y, ...cell, plot, bar };
  });
}

/** A view that fills its `cell`, with its bar beside it unless it has none of its own. */
function filling(view, cell, hasBar) {
  const plot = {
    x: cell.x,
    y: cell.y + TITLE_HEIGHT - 6,
    width: Math.max(cell.width - BAR_BESIDE, 1),
    height: Math.max(cell.height - TITLE_HEIGHT + 6, 1),
    fitted: true,
  };
  const height = Math.min(0.7 * plot.height, 340);
  const bar = {
    x: plot.x + plot.width + 24,
    y: plot.y + (plot.height - height) / 2,
    width: 9,
    height,
  };
  return { view, ...cell, plot, bar: hasBar ? bar : null };
}

/** The first view large, and the others in a column beside it. Each colour bar is shown once. */
function led(views, { width, height }) {
  const count = views.length - 1;
  const lead = Math.floor(width * [1, 0.5, 0.62][count]);
  const keys = views.map(({ colour_bar: bar }) => JSON.stringify([bar?.title, bar?.ticks]));
  const each = Math.floor(height / count);
  return views.map((view, index) => {
    const cell = index
      ? { x: lead, y: (index - 1) * each, width: width - lead, height: each }
      : { x: 0, y: 0, width: lead, height };
    return filling(view, cell, keys.indexOf(keys[index]) === index);
  });
}

/**
 * For a `fitted` scene, a large view with small ones if there is room. Otherwise the grid that makes
 * the pictures largest, with a leaning towards a single row.
 * @returns {import("./types.js").Region[]}
 */
export function layOut(views, size, fitted = false) {
  const isWide = size.width > Math.max(size.height, 700);
  const isTall = size.height > Math.max(0.45 * size.width, 400);
  if (fitted && isWide && views.length && views.length <= (isTall ? 3 : 2)) {
    return led(views, size);
  }
  let [best, bestScore] = [[], -Infinity];
  for (let columns = views.length; columns > 0; columns--) {
    for (const beside of [false, true]) {
      const regions = regionsFor(views, size, columns, beside);
      const score = Math.min(regions[0].plot.width, regions[0].plot.height);
      if (score > 1.03 * bestScore) [best, bestScore] = [regions, score];
    }
  }
  return best.map((region) => ({ ...region, plot: { ...region.plot, fitted } }));
}
