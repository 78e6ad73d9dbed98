import { readFileSync } from "node:fs";

/** The fenced blocks of a page, such as `docs/tutorial.md`, in their order. */
export function codeBlocksOf(page: string) {
  const markdown = readFileSync(new URL(`../../${page}`, import.meta.url), "utf8");

  return [...markdown.matchAll(/^```(\w*)\n([\s\S]*?)^```$/gm)].map(([, language, text]) => ({
    language,
    text,
    /** A block that the reader is to save opens with its name in a comment. */
    fileName: /^# (\S+\.yaml)\n/.exec(text)?.[1],
  }));
}

export function fileShownIn(page: string, name: string) {
  const block = codeBlocksOf(page).find(({ fileName }) => fileName === name);
  if (!block) throw new Error(`${page} shows no file ${name}.`);

  return block.text;
}
