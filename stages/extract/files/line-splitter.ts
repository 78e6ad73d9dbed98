import { requireLength } from "./limits.js";

export interface NumberedLine {
  readonly text: string;
  /** From 1. */
  readonly line: number;
}

interface LineSplitter {
  push(piece: string): NumberedLine[];
  end(): NumberedLine[];
}

/** Cuts a file's text into lines, however it was cut into pieces. */
export function lineSplitter(name: string, lineEnd: string): LineSplitter {
  let pending = "";
  let line = 1;

  return {
    push(piece) {
      const texts = piece.split(lineEnd);
      texts[0] = pending + texts[0];
      requireLength(texts[0].length, name, line);

      pending = texts.pop() ?? "";
      return texts.map((text) => ({ text, line: line++ }));
    },

    end: () => [{ text: pending, line }],
  };
}
