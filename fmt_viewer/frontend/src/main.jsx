/** What Panel loads: it calls `render` with the model of `fmt_viewer._page.component.Page`. */
import { render as mount } from "preact";
import { App } from "./app.jsx";
import styles from "./style.css";

export function render({ model, el }) {
  el.style.height = "100%";
  mount(
    <>
      <style>{styles}</style>
      <App model={model} />
    </>,
    el,
  );
  model.on("remove", () => mount(null, el));
}
