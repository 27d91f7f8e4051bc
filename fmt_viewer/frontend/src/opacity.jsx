/** The slider for how solid surfaces are. `onDrag` follows the hand, and `onDrop` gets the text. */
export function Opacity({ value, onDrag, onDrop }) {
  return (
    <label title="How solid the surfaces are.">
      Opacity
      <input
        type="range"
        min="0"
        max="1"
        step="0.05"
        value={value}
        style={{ "--filled": value }}
        onInput={({ target }) => onDrag(target.valueAsNumber)}
        onChange={({ target }) => onDrop?.(target.value)}
      />
    </label>
  );
}
