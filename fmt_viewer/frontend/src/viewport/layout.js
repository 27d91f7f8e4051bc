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

/**
 * The grid that makes the pictures largest, with a leaning towards a single row.
 * @returns {import("./types.js").Region[]}
 */
export function layOut(views, size) {
  let [best, bestScore] = [[], -Infinity];
  for (let columns = views.length; columns > 0; columns--) {
    for (const beside of [false, true]) {
      const regions = regionsFor(views, size, columns, beside);
      const score = Math.min(regions[0].plot.width, regions[0].plot.height);
      if (score > 1.03 * bestScore) [best, bestScore] = [regions, score];
    }
  }
  return best;
}
