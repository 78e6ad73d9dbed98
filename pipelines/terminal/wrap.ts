// Messages are plain strings, so what must stay whole is known by its look. A wrong guess only makes a line longer,
// and the terminal then folds it without adding a character.

import stringWidth from "string-width";

/** A table's row has gaps between its columns, and a line of a document begins with a bracket or a field's name. */
const NOT_PROSE = /\S {2,}\S|\t|^\s*[{[]["{[\]}]|^\s*"[^"]*": /;

/** An indent, with a bullet or the labels that `check` and the summaries put before a sentence. */
const MARGIN = /^ *(?:- |(?:[A-Za-z]+ {2,}){1,2})?/;

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'`;
const TO_CLAUSE_END = String.raw`(?:${QUOTED}|(?!\. [A-Z]|, (?:and|or|then|which|so) ).)*`;
const SQL_VERB = "SELECT|INSERT|UPDATE|DELETE|CREATE|ALTER|DROP|GRANT|REVOKE|EXEC|EXECUTE|DECLARE|SET|USE";

const UNBREAKABLE = [
  // A command to paste. In a sentence about the program, no file or flag follows its name.
  String.raw`sql2cosmos (?=(?:[a-z]+ )?(?:--|['"]|\S*[./\\]\w)|[a-z]+(?: \S+)?(?: --|$))${TO_CLAUSE_END}`,
  `(?:npm|npx|az|docker|psql|sqlcmd|bcp) [a-z-]${TO_CLAUSE_END}`,
  `(?:${SQL_VERB}) (?![a-z]+ [a-z]+ )${TO_CLAUSE_END}`,
  // A path may have spaces, in the name of a folder or of the file.
  String.raw`(?:[A-Za-z]:|[.~]{0,2})[/\\]\S+(?:(?: [^\s/\\]+){0,3} [^\s/\\]+(?:[/\\]|\.\w)\S*)*`,
  // A flag stays with its command and its value, but a list of flags may break.
  String.raw`\S+(?:(?<![,:]) --\S+(?: [A-Z]+\b\S*)?)+`,
  // JSON inside a sentence.
  String.raw`[{[]["{[].*[}\]]`,
  QUOTED,
  "`[^`]*`",
];

const WORD = new RegExp(String.raw`\(?(?:${UNBREAKABLE.join("|")})\S*|\S+`, "g");

/** Breaks sentences at spaces, so that they fit the stream's terminal. Text for a pipe or a file stays as it is. */
export function wrapFor({ isTTY, columns }: { isTTY?: boolean; columns?: number }, text: string): string {
  if (!isTTY || !columns) return text;

  return text
    .split("\n")
    .flatMap((line) => wrapLine(line, columns))
    .join("\n");
}

function wrapLine(line: string, columns: number): string[] {
  const [margin = ""] = MARGIN.exec(line) ?? [];
  const sentence = line.slice(margin.length);
  if (stringWidth(line) <= columns || margin.length > columns / 2 || NOT_PROSE.test(sentence)) return [line];

  const [first = "", ...rest] = sentence.match(WORD) ?? [];
  const lines: string[] = [];
  let current = margin + first;

  for (const word of rest) {
    if (stringWidth(`${current} ${word}`) <= columns) {
      current += ` ${word}`;
    } else {
      lines.push(current);
      current = " ".repeat(margin.length) + word;
    }
  }

  return [...lines, current];
}
