/** On a narrow page the views are shown one at a time, with a row of buttons to choose by. */

export const NARROW = 520;
const TABS_HEIGHT = 34;

/**
 * What a stage of `size` shows of `views`, if `chosen` is the name of one or null.
 * @returns {{views: object[], room: {width: number, height: number}, tabs: boolean}}
 */
export function fitting(views, chosen, size) {
  const one = views.filter((view) => view.name === chosen);
  if (size.width > NARROW || views.length < 2) {
    return { views: one.length ? one : views, room: size, tabs: false };
  }
  const room = { ...size, height: size.height - TABS_HEIGHT };
  return { views: one.length ? one : views.slice(0, 1), room, tabs: true };
}

export function ViewTabs({ views, shown, choose }) {
  return (
    <div class="view-tabs" role="group" aria-label="View">
      {views.map((view) => (
        <button key={view.name} aria-pressed={view === shown} onClick={() => choose(view.name)}>
          {view.title || view.name}
        </button>
      ))}
    </div>
  );
}
