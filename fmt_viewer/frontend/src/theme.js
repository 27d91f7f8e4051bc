/** The two themes. The canvases and the style sheet take their colours from here. */
import { useEffect, useState } from "preact/hooks";

/** @typedef {{paper: string, panel: string, ink: string, muted: string, rule: string, grid: string}} Palette */

export const PALETTES = {
  light: {
    paper: "#ffffff",
    panel: "#f6f7f9",
    ink: "#1b2330",
    muted: "#5c6675",
    rule: "#c9cfd8",
    grid: "#e7eaee",
    accent: "#2563b8",
    tint: "#e4edfa",
  },
  dark: {
    paper: "#14181f",
    panel: "#1b2029",
    ink: "#e7ebf1",
    muted: "#9ba6b5",
    rule: "#414a59",
    grid: "#272e39",
    accent: "#7db1f5",
    tint: "#23344d",
  },
};

export const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", sans-serif';

const system = matchMedia("(prefers-color-scheme: dark)");

function surroundings() {
  const jupyter = document.body.dataset.jpThemeLight;
  return (jupyter ? jupyter === "false" : system.matches) ? "dark" : "light";
}

/** "light" or "dark" for the setting `theme`, where "auto" follows JupyterLab or the system. */
export function useTheme(theme) {
  const [around, setAround] = useState(surroundings);
  useEffect(() => {
    const update = () => setAround(surroundings());
    const observer = new MutationObserver(update);
    observer.observe(document.body, { attributeFilter: ["data-jp-theme-light"] });
    system.addEventListener("change", update);
    return () => {
      observer.disconnect();
      system.removeEventListener("change", update);
    };
  }, []);
  return theme === "auto" ? around : theme;
}
