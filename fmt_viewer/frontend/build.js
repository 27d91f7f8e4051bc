// Bundles src/ and its dependencies into the files that browsers load, each with its notices.
import { readdir, readFile, writeFile } from "node:fs/promises";
import { build } from "esbuild";

// Panel only serves a bundle that lies beside its component.
const FOLDER = "../_page";
const BUNDLES = [
  ["page", "src/main.jsx", "esm"],
  ["saved", "src/saved.jsx", "esm"],
  ["cell", "src/notebook/cell.js", "iife"],
];

/** The folders of the packages that have code in a bundle. */
function packagesIn(metafile) {
  const inputs = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.entries(inputs));
  const used = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0);
  const folders = used.map(([path]) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/)?.[0]);
  return [...new Set(folders.filter(Boolean))].sort();
}

async function noticeOf(folder) {
  const { name, version } = JSON.parse(await readFile(`${folder}/package.json`, "utf8"));
  const files = (await readdir(folder)).filter((file) =>
    /^(licen[cs]e|notice|copying)/i.test(file),
  );
  if (!files.length) throw new Error(`${name} is bundled, but has no licence file to carry`);
  const texts = await Promise.all(
    files.sort().map((file) => readFile(`${folder}/${file}`, "utf8")),
  );
  return `${name} ${version}\n\n${texts.map((text) => text.trim()).join("\n\n")}`;
}

async function noticesOf(folders) {
  const parts = ["This bundle holds the following packages, under their own licences."];
  parts.push(...(await Promise.all(folders.map(noticeOf))));
  return `${parts.join(`\n\n${"-".repeat(80)}\n`)}\n`;
}

const bundled = new Set();
for (const [name, entry, format] of BUNDLES) {
  const outfile = `${FOLDER}/${name}.bundle.js`;
  const { metafile, outputFiles } = await build({
    entryPoints: [entry],
    outfile,
    format,
    globalName: format === "iife" ? name : undefined,
    bundle: true,
    minify: true,
    jsx: "automatic",
    jsxImportSource: "preact",
    loader: { ".css": "text" },
    logLevel: "warning",
    metafile: true,
    write: false,
  });
  const folders = packagesIn(metafile);
  folders.forEach((folder) => bundled.add(folder));
  // No notice may end the comment, or the script element that a bundle is written into.
  const notices = (await noticesOf(folders)).replaceAll("*/", "* /").replace(/<(?=[/!])/g, "< ");
  await writeFile(outfile, (folders.length ? `/*!\n${notices}*/\n` : "") + outputFiles[0].text);
}
await writeFile(`${FOLDER}/bundle-notices.txt`, await noticesOf([...bundled].sort()));
