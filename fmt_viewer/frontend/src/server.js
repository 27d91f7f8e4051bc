/** Hooks that join the page to Python: its parameters, its messages, and settings on their way. */
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { unpacked } from "./packing.js";

const plain = (value) => (value.content ? unpacked(value) : value);

/** The current value of one of the component's parameters. */
export function useParameter(model, name) {
  const [value, setValue] = useState(() => plain(model[name]));
  useLayoutEffect(() => {
    model.on(name, () => setValue(plain(model[name])));
  }, [model, name]);
  return value;
}

/** Call `handler` with each message of this `kind` that Python sends. */
export function useMessage(model, kind, handler) {
  const latest = useRef();
  latest.current = handler;
  useLayoutEffect(() => {
    const listen = (message) => message.kind === kind && latest.current(unpacked(message));
    model.on("msg:custom", listen);
    return () => model.off("msg:custom", listen);
  }, [model, kind]);
}

/** Tell Python that the page is up, and go on asking for news as long as it is `blank`. */
export function useGreeting(model, blank) {
  const greet = () => model.send_msg({ kind: "mounted" });
  useLayoutEffect(() => void greet(), [model]);
  useLayoutEffect(() => {
    const timer = blank ? setInterval(greet, 3000) : undefined;
    return () => clearInterval(timer);
  }, [model, blank]);
}

/** Whether the connection to the server has been lost. */
export function useDisconnected(model) {
  const [lost, setLost] = useState(false);
  useLayoutEffect(() => {
    model.document?.on_event("connection_lost", () => setLost(true));
    model.document?.on_event("client_reconnected", () => setLost(false));
  }, [model]);
  return lost;
}

/**
 * The last scene that has arrived whole. Views travel separately, and a mixture of old and new
 * ones must never be drawn.
 */
export function useScene(model) {
  const summary = useParameter(model, "summary");
  const [names] = useState(() => JSON.parse(model.interface).view_names);
  const views = names.map((name) => useParameter(model, `view_${name}`));
  const whole = useRef({ scene: null, summary: null });
  const wanted = summary.views?.map((serial) => views.find((view) => view.serial === serial));
  if (summary !== whole.current.summary && wanted?.every(Boolean)) {
    whole.current = { summary, scene: { ...summary, views: wanted } };
  }
  return whole.current.scene;
}

/**
 * The controls, and the means to use them. A value that was just sent stands in for Python's until
 * Python has seen it, so that a control never jumps back under the user's hand.
 */
export function useControls(model) {
  const json = useParameter(model, "interface");
  const controls = useMemo(() => JSON.parse(json), [json]);
  const [sent, setSent] = useState({});
  const [options, setOptions] = useState({});
  const stamp = useRef(0);
  const onItsWay = (key) => (sent[key]?.stamp > controls.stamp ? sent[key].text : undefined);

  /** Send a stamped `message`. Until it is seen, the control named `key` shows `text`. */
  function request(message, key = "", text = "") {
    stamp.current = Math.max(stamp.current + 1, controls.stamp + 1, Date.now());
    const entry = { text, stamp: stamp.current };
    setSent((before) => ({ ...before, [key]: entry }));
    model.send_msg({ ...message, stamp: stamp.current });
  }

  const set = (name, text, key = name) =>
    request({ kind: "set", settings: { [name]: text } }, key, text);

  function valueOf(control) {
    if (!control.local) return onItsWay(control.label) ?? control.value;
    const chosen = options[control.name];
    const offered =
      ["toggles", "text"].includes(control.kind) ||
      control.options.some(([text]) => text === chosen);
    return offered ? (chosen ?? control.value) : control.value;
  }

  return {
    controls,
    request,
    set,
    onItsWay,
    valueOf,
    waiting: stamp.current > controls.stamp,
    change(control, text) {
      if (control.local) setOptions((before) => ({ ...before, [control.name]: text }));
      else set(control.name, text, control.label);
    },
    /** The values of a group of local controls, by name. */
    optionsOf: (group) => Object.fromEntries(group.map((item) => [item.name, valueOf(item)])),
  };
}
