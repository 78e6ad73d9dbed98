import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export interface TextFile {
  /** From the repository's root, with `/` between folders. */
  path: string;
  text: string;
}

/** A piece of a page, and the `file:line` where it begins. */
export interface Piece {
  place: string;
  text: string;
}

export function readFile(path: string): TextFile {
  return { path, text: readFileSync(join(ROOT, path), "utf8") };
}

function readFolder(folder: string, ending: RegExp) {
  return readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => ending.test(name))
    .map((name) => readFile(`${folder}/${name.replaceAll("\\", "/")}`));
}

export function readManual() {
  const top = ["README.md", "CONTRIBUTING.md"].filter((name) => existsSync(join(ROOT, name)));

  return [...top.map(readFile), ...readFolder("docs", /\.md$/)];
}

/** The product's code and examples. */
export function readSource() {
  return ["pipelines", "shared", "stages"].flatMap((folder) => readFolder(folder, /\.(ts|py|yaml)$/));
}

const FENCED = /^( *)```(\S*).*\n([\s\S]*?)^ *```$/gm;

export function codeBlocks(pages: TextFile[], ...languages: string[]): Piece[] {
  return pages.flatMap(({ path, text }) =>
    [...text.matchAll(FENCED)]
      .filter(([, , language]) => languages.includes(language))
      .map(({ 1: indent, 3: body, index }) => ({
        place: `${path}:${text.slice(0, index).split("\n").length}`,
        text: body.replace(new RegExp(`^${indent}`, "gm"), ""),
      })),
  );
}

/** The lines outside code blocks. */
export function proseLines({ path, text }: TextFile): Piece[] {
  return text
    .replace(FENCED, (block) => block.replace(/.+/g, ""))
    .split("\n")
    .map((line, index) => ({ place: `${path}:${index + 1}`, text: line }));
}

const CODE_SPAN = /(`+)(.+?)\1(?!`)/g;

export function codeSpans(line: string) {
  return [...line.matchAll(CODE_SPAN)].map(([, , text]) => text.trim());
}

export function withoutCodeSpans(line: string) {
  return line.replace(CODE_SPAN, "code");
}

/** None for a line that is no row of a table. */
export function cellsOf(line: string) {
  if (!line.trimStart().startsWith("|")) return [];

  return line
    .split(/(?<!\\)\|/)
    .slice(1)
    .map((cell) => cell.trim().replaceAll("\\|", "|"));
}
