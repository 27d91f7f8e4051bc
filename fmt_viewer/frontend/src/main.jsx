/** What Panel loads: it calls `render` with the model of `fmt_viewer._page.component.Page`. */
import { render as mount } from "preact";
import { App } from "./app.jsx";
import exportStyles from "./export.css";
import phoneStyles from "./phone.css";
import { reloadWhenBack } from "./reconnect.js";
import styles from "./style.css";

export { CommModel } from "./notebook/model.js";
export { stillOf } from "./notebook/still.js";

export function render({ model, el }) {
  el.style.height = "100%";
  const ownsWindow = JSON.parse(model.interface).query !== null;
  mount(
    <>
      <style>{styles + exportStyles + phoneStyles}</style>
      <App model={ownsWindow ? reloadWhenBack(model) : model} />
    </>,
    el,
  );
  // In a notebook, the saved picture under the view hides while this variable is set.
  const { style } = document.documentElement;
  if (model.still) style.setProperty(`--${model.still}`, "none");
  model.on("remove", () => {
    mount(null, el);
    if (model.still) style.removeProperty(`--${model.still}`);
  });
}
