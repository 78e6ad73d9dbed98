import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { proseLines, ROOT, readFile, type TextFile, withoutCodeSpans } from "../manual.js";
import { anchorOf } from "../pages/markdown.js";

const LINK = /\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)|\b(?:src|href)="([^"]+)"/g;
const NAMED_PAGE = /(?<![\w/])docs\/[\w/-]+\.md(#[\w-]+)?/g;

export function linkProblems(page: TextFile): string[] {
  return proseLines(page).flatMap(({ place, text }) =>
    [...withoutCodeSpans(text).matchAll(LINK)]
      .map(([, inline, reference, html]) => inline ?? reference ?? html)
      .filter((link) => !/^(https?|mailto):/.test(link))
      .flatMap((link) => problemsOf(link, page).map((problem) => `${place}: ${link} ${problem}`)),
  );
}

/** Checks the pages that a source file names, by their path from the root. */
export function namedPageProblems({ path, text }: TextFile): string[] {
  return (text.match(NAMED_PAGE) ?? []).flatMap((link) =>
    problemsOf(link, { path: "README.md", text: "" }).map((problem) => `${path}: ${link} ${problem}`),
  );
}

function problemsOf(link: string, from: TextFile): string[] {
  const [file, anchor] = decodeURI(link).split("#");
  const path = file === "" ? from.path : posix.join(posix.dirname(from.path), file);

  if (/^(\/|\w+:)/.test(file) || path.startsWith("..")) return ["leaves the repository"];
  if (file !== "" && !existsSync(join(ROOT, path))) return ["does not exist"];
  if (anchor === undefined || !path.endsWith(".md")) return [];

  return anchorsOf(file === "" ? from : readFile(path)).has(anchor) ? [] : ["has no such heading"];
}

function anchorsOf(page: TextFile) {
  const anchors = new Set<string>();

  for (const { text } of proseLines(page)) {
    const heading = /^#+ (.+)/.exec(text)?.[1];
    if (heading === undefined) continue;

    // GitHub numbers a heading that repeats.
    let anchor = anchorOf(heading);
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${anchorOf(heading)}-${repeat}`;
    anchors.add(anchor);
  }

  return anchors;
}
