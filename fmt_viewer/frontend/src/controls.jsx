/** The browser's own inputs, for the controls that `fmt_viewer._page.controls` describes. */
import { useId, useState } from "preact/hooks";
import { useLive } from "./live.js";
import { Notation } from "./notation.jsx";

/**
 * @typedef {object} Control
 * @property {"slider"|"choice"|"select"|"switch"|"toggles"|"text"} kind
 * @property {string} name
 * @property {string} label
 * @property {string} help
 * @property {[string, string][]} options each is a value and its label
 */

function Slider({ control, value, onChange, link, shared }) {
  const live = useLive(link);
  const [dragged, setDragged] = useState(null);
  const { options } = control;
  const index = Math.min(
    dragged ??
      Math.max(
        0,
        options.findIndex(([text]) => text === value),
      ),
    options.length - 1,
  );
  return (
    <>
      <output aria-hidden="true">{options[index][1]}</output>
      <input
        {...shared}
        type="range"
        min="0"
        max={options.length - 1}
        value={index}
        style={{ "--filled": index / Math.max(options.length - 1, 1) }}
        aria-valuetext={options[index][1]}
        onInput={({ target: { valueAsNumber: stop } }) => {
          setDragged(stop);
          if (control.live) live(() => onChange(options[stop][0]));
        }}
        onBlur={() => setDragged(null)}
        onChange={({ target: { valueAsNumber: stop } }) => {
          setDragged(null);
          live(() => onChange(options[stop][0]), true);
        }}
      />
    </>
  );
}

/** One of a few options, or with `toggles`, any number of them. */
function Buttons({ control, value, onChange, shared: { disabled, ...shared } }) {
  const several = control.kind === "toggles";
  const chosen = several ? value.split(",") : [value];
  const toggled = (text) =>
    control.options
      .map(([option]) => option)
      .filter((option) => chosen.includes(option) !== (option === text))
      .join(",");
  return (
    <div {...shared} class={`buttons ${control.kind}`} role={several ? "group" : "radiogroup"}>
      {control.options.map(([text, label]) => (
        <label key={label}>
          <input
            type={several ? "checkbox" : "radio"}
            name={shared.id}
            disabled={disabled}
            checked={chosen.includes(text)}
            onChange={() => onChange(several ? toggled(text) : text)}
          />
          <span>{label}</span>
        </label>
      ))}
    </div>
  );
}

function Select({ control, value, onChange, shared }) {
  return (
    <select {...shared} value={value} onChange={(event) => onChange(event.target.value)}>
      {control.options.map(([text, label]) => (
        <option key={label} value={text}>
          {label}
        </option>
      ))}
    </select>
  );
}

function Switch({ control, value, onChange, shared }) {
  const [[off], [on]] = control.options;
  return (
    <input
      {...shared}
      type="checkbox"
      role="switch"
      checked={value === on}
      onChange={(event) => onChange(event.target.checked ? on : off)}
    />
  );
}

function Text({ control, value, onChange, shared }) {
  const [typed, setTyped] = useState(null);
  return (
    <input
      {...shared}
      type="text"
      spellcheck={false}
      placeholder={control.placeholder}
      value={typed ?? value.replaceAll(/, */g, ", ")}
      onInput={(event) => setTyped(event.target.value)}
      onChange={(event) => {
        setTyped(null);
        onChange(event.target.value);
      }}
    />
  );
}

const INPUTS = {
  slider: Slider,
  choice: Buttons,
  toggles: Buttons,
  select: Select,
  switch: Switch,
  text: Text,
};

function Control({ control, link }) {
  const id = useId();
  const Input = INPUTS[control.kind];
  const shared = {
    id,
    disabled: control.disabled,
    "aria-label": control.label,
    "aria-describedby": `${id}-help`,
  };
  return (
    <div class={`control is-${control.kind}${control.disabled ? " disabled" : ""}`}>
      <span class="label">
        <label for={id}>
          <Notation text={control.label} />
        </label>
        <span class="mark" aria-hidden="true" />
      </span>
      <Input
        control={control}
        value={link.valueOf(control)}
        onChange={(text) => link.change(control, text)}
        link={link}
        shared={shared}
      />
      <span class="help" role="tooltip" id={`${id}-help`}>
        <Notation text={control.help} />
      </span>
    </div>
  );
}

/** @param {{group: Control[], link: object}} props `link` is from `useControls` */
export function Controls({ group, link }) {
  return group.map((control) => <Control key={control.label} control={control} link={link} />);
}
