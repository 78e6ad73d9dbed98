import { spawnSync } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "../../support/folders.js";
import { type Piece, ROOT } from "../manual.js";

/** Compiles each block as a module of a strict user's project, all in one call. */
export function typeProblems(blocks: Piece[]): string[] {
  const folder = tempFolder();
  const compilerOptions = {
    strict: true,
    module: "nodenext",
    target: "es2023",
    types: ["node"],
    skipLibCheck: true,
    noEmit: true,
    paths: { sql2cosmos: [join(ROOT, "dist/pipelines/index.d.ts")] },
  };

  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.mts"] }));
  for (const [index, { text }] of blocks.entries()) writeFileSync(join(folder, `${index}.mts`), text);

  const compiler = join(ROOT, "node_modules/typescript/bin/tsc");
  const { stdout, stderr } = spawnSync(process.execPath, [compiler, "--pretty", "false"], {
    cwd: folder,
    encoding: "utf8",
  });

  return `${stdout}${stderr}`
    .split(/\n(?! )/)
    .filter(Boolean)
    .map((error) => error.replace(/^(\d+)\.mts\S*/, (_, index) => `${blocks[index].place}:`));
}
