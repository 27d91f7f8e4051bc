// Bundles src/ and its dependencies into the one file that the page loads.
import { build } from "esbuild";

await build({
  entryPoints: ["src/main.jsx"],
  // Panel only serves a bundle that lies beside its component.
  outfile: "../_page/page.bundle.js",
  bundle: true,
  minify: true,
  format: "esm",
  jsx: "automatic",
  jsxImportSource: "preact",
  loader: { ".css": "text" },
  logLevel: "warning",
});
