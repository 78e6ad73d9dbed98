export const MAX_CELL_WORDS = 30;

export function countWords(text: string) {
  return text.split(/\s+/).filter(Boolean).length;
}

export function code(text: string) {
  return text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``;
}

export function table(header: string[], rows: string[][]) {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;

  return [line(header), `|${"---|".repeat(header.length)}`, ...rows.map(line)].join("\n");
}

/**
 * A table whose rows begin with a name and end with a meaning of one or more lines. A meaning that is too
 * long for a cell keeps its first line there, and the rest becomes a note below the table.
 */
export function tableWithNotes(header: string[], rows: string[][]) {
  const notes: string[] = [];

  const shortRows = rows.map((row) => {
    const meaning = row.at(-1)!.split("\n");
    const whole = meaning.join(" ");
    const fits = countWords(whole) <= MAX_CELL_WORDS && whole.split(/\. /).length <= 2;

    if (!fits && meaning.length > 1) notes.push(`- ${row[0]}: ${meaning.slice(1).join(" ")}`);
    return [...row.slice(0, -1), fits ? whole : meaning[0]];
  });

  return blocks(table(header, shortRows), notes.join("\n"));
}

export function blocks(...parts: (string | undefined)[]) {
  return parts.filter(Boolean).join("\n\n");
}

export function page(title: string, madeFrom: string, ...parts: string[]) {
  return `${blocks(`# ${title}`, `Generated from ${madeFrom} by \`npm run snapshots\`.`, ...parts)}\n`;
}

/** Text that was written for a terminal, with each bare `--flag` as code. */
export function withCodeFlags(text: string) {
  return text.replace(/`[^`]*`|(\b(cat|run) )?--[a-z][a-z-]*( FILE)?/g, (match) =>
    match.startsWith("`") ? match : code(match),
  );
}

/** The anchor that GitHub gives a heading. */
export function anchorOf(heading: string) {
  return heading
    .replace(/\[([^\]]+)\]\([^)]*\)/g, "$1")
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, "")
    .replaceAll(" ", "-");
}
