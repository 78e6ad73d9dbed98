import type { Guard, GuardChoices } from "../../shared/guards.js";
import type { SourceChoice } from "../library/types.js";

export const PIPELINE = {
  pipeline: { type: "string", demandOption: true, describe: "The pipeline file, YAML or JSON." },
} as const;

// A flag's help is one or more lines, of which the first must make sense alone.

export function text(...help: string[]): { type: "string"; requiresArg: true; describe: string } {
  return { type: "string", requiresArg: true, describe: help.join("\n") };
}

export function number(...help: string[]): { type: "number"; requiresArg: true; describe: string } {
  return { type: "number", requiresArg: true, describe: help.join("\n") };
}

export function flag(...help: string[]): { type: "boolean"; describe: string } {
  return { type: "boolean", describe: help.join("\n") };
}

export const JSON_FLAG = { json: flag("Print the result as one JSON object.") };

export const ONLY = { only: text("In a file with several pipelines: the ones to work on, as in `a,b`.") };

export const CHOSEN_RUN = { run: text("The run's id (default: the newest complete run of this source).") };

export const STARTED_RUN = {
  run: text("Name the run, or resume it if it exists."),
  resume: flag("Resume the newest unfinished run; with none, start a new one."),
};

export const FROM = {
  from: {
    ...text(
      "Read files in place of the source: a file, folder, glob or blob URL, or `-` for standard input.",
      "The source's `id`, `key`, `lossyNumbers` and any settings for files still apply.",
      "A URL's SAS is not stored, so give it again to resume. In a set it needs --only with one name.",
    ),
    nargs: 1,
  },
  encoding: text("With --from: the files' encoding, such as windows-1252."),
  records: text(
    "With --from: the array that holds the documents, such as `value`, or `*` for an object of objects.",
  ),
  "doubled-backslashes": flag(
    "With --from: undo the doubling of backslashes by Data Factory or COPY.",
    "--no-doubled-backslashes says that there is none.",
  ),
};

export const REPAIR = {
  repair: flag(
    "With --from: the files hold only some documents, so loading them removes nothing.",
    "`recreate`, `tableAction`, `deleteMissing` and `changedOnly` do not apply.",
    "Nor do the file's `records` and `doubledBackslashes: true`; `encoding` is only for lines that are not UTF-8.",
  ),
};

export const GUARD_FLAGS = {
  allow: {
    ...text("Lift only these guards, as in `a,b`. A refusal names its guard."),
    array: true,
    nargs: 1,
  },
  force: flag("Lift every guard."),
} as const;

/** The library checks the names. */
export function guardChoicesOf({ force, allow }: { force?: boolean; allow?: string[] }): GuardChoices {
  return { force, allow: allow?.flatMap((names) => names.split(",")).map((name) => name.trim() as Guard) };
}

export function sourceChoiceOf({ from, encoding, doubledBackslashes, records }: SourceChoice): SourceChoice {
  return { from, encoding, doubledBackslashes, records };
}
