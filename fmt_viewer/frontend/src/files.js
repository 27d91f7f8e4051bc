/** Files going up to Python in pieces, and coming down to the user. */
import { useRef, useState } from "preact/hooks";
import { useMessage } from "./server.js";

/** Hand `blob` to the browser as a download. */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/**
 * Uploading, one piece at a time. Python checks the stated size at the first piece, so a file that
 * is too large is refused at once.
 * @returns {[(file: File, kind?: "upload" | "target") => Promise<void>, {text: string, fraction: number} | null]}
 */
export function useUpload(model, link, onError) {
  const pieceBytes = link.controls.limits.piece;
  const [progress, setProgress] = useState(null);
  const answer = useRef(null);
  const queue = useRef(Promise.resolve());
  useMessage(model, "piece", ({ accepted }) => answer.current?.(accepted));

  async function sendPieces(file, kind) {
    const { name, size } = file;
    let offset = 0;
    do {
      setProgress({ text: `Uploading ${name}`, fraction: offset / (size || 1) });
      const data = await base64(file.slice(offset, offset + pieceBytes));
      const accepted = await new Promise((resolve) => {
        answer.current = resolve;
        link.request({ kind, name, size, offset, data });
      });
      offset = accepted ? offset + pieceBytes : size;
    } while (offset < size);
  }

  function upload(file, kind = "upload") {
    if (!file) return;
    queue.current = queue.current
      .then(() => sendPieces(file, kind))
      .catch(() => onError(`${file.name} could not be read; drop a single file, not a folder.`))
      .finally(() => setProgress(null));
  }
  return [upload, progress];
}
