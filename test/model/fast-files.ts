// Most of a tiny command's time goes into handing each file operation to a thread. These do the same to the same real
// files without one. They skip the flush to the disk too, which a killed process does not need: the page cache lives on.

import fs from "node:fs";
import promises from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { Readable } from "node:stream";

const FAST = {
  link: async (from, to) => fs.linkSync(from, to),
  mkdir: async (path, options) => fs.mkdirSync(path, options),
  readdir: async (path, options) => fs.readdirSync(path, options),
  readFile: async (path, options) => fs.readFileSync(path, options),
  rename: async (from, to) => fs.renameSync(from, to),
  rm: async (path, options) => fs.rmSync(path, options),
  stat: async (path, options) => fs.statSync(path, options),

  async open(path, flags) {
    let descriptor: number | undefined = fs.openSync(path, flags ?? "r");

    return {
      writeFile: async (chunk) => fs.writeFileSync(descriptor, chunk),
      read: async (buffer, ...where) => ({ buffer, bytesRead: fs.readSync(descriptor, buffer, ...where) }),
      datasync: async () => {},

      async close() {
        if (descriptor !== undefined) fs.closeSync(descriptor);
        descriptor = undefined;
      },
    };
  },
};

function* contentOf(path: string) {
  const content = fs.readFileSync(path);
  if (content.length > 0) yield content;
}

/** Applies to the files under the folder. Returns the way to undo it. */
export function useFastFiles(folder: string) {
  const originals = Object.fromEntries(Object.keys(FAST).map((name) => [name, promises[name]]));
  const { createReadStream } = fs;
  const isInside = (path: unknown) => String(path).startsWith(folder);

  for (const name of Object.keys(FAST)) {
    promises[name] = (path, ...rest) => (isInside(path) ? FAST : originals)[name](path, ...rest);
  }

  fs.createReadStream = (path, options) =>
    isInside(path) ? Readable.from(contentOf(path)) : createReadStream(path, options);

  syncBuiltinESMExports();

  return () => {
    Object.assign(promises, originals);
    fs.createReadStream = createReadStream;
    syncBuiltinESMExports();
  };
}
