import { cellsOf, codeSpans, type Piece, proseLines, type TextFile } from "../manual.js";
import { countWords, MAX_CELL_WORDS } from "../pages/markdown.js";

export function longCells(page: TextFile): string[] {
  return proseLines(page).flatMap(({ place, text }) =>
    cellsOf(text)
      .map(countWords)
      .filter((words) => words > MAX_CELL_WORDS)
      .map((words) => `${place}: a cell has ${words} words`),
  );
}

/** The code in each `###` heading, and in the first cell of each table row. */
export function quotedMessages(page: TextFile): Piece[] {
  return proseLines(page).flatMap(({ place, text }) => {
    const quote = text.startsWith("### ") ? text : (cellsOf(text)[0] ?? "");

    return codeSpans(quote).map((message) => ({ place, text: message }));
  });
}

/** A message has `…` where a part varies. Every other piece must be in the code, and not only in a comment. */
export function unknownMessages(messages: Piece[], source: TextFile[]): string[] {
  const code = source
    .map(({ text }) => text)
    .join("\n")
    .replace(/^\s*(\/\/|\/\*|\* |# ).*/gm, "")
    .replace(/["'`] \+\s+["'`]/g, "")
    .replace(/\\(["'`\\])/g, "$1");

  return messages.flatMap(({ place, text }) =>
    text
      .split("…")
      .map((piece) => piece.trim())
      .filter((piece) => !code.includes(piece))
      .map((piece) => `${place}: no message has "${piece}"`),
  );
}
