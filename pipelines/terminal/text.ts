/** Control characters, and those that reorder text, could repaint the terminal. Line breaks and tabs stay. */
const UNSAFE = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Shows such characters as JSON would escape them, so that a line of JSON keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** For users' text inside a line of ours. */
export function oneLine(text: string): string {
  return text.replaceAll("\n", "\\n");
}

/** Rows in aligned columns. Those named in `rightAligned` hold numbers. */
export function table(rows: readonly (readonly string[])[], rightAligned: readonly number[] = []): string[] {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));

  return rows.map((row) =>
    row
      .map((cell, column) => cell[rightAligned.includes(column) ? "padStart" : "padEnd"](widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export function indented(lines: readonly string[], spaces = 2): string[] {
  return lines.map((line) => (line === "" ? line : " ".repeat(spaces) + line));
}
