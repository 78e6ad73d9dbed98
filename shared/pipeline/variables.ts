import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parse as parseDotEnv } from "dotenv";
import { codeOf, UsageError } from "../errors.js";
import { isObject } from "../json/value.js";
import { explainDiskError } from "../storage/disk-error.js";

export type Path = readonly PropertyKey[];
export type Environment = Readonly<Record<string, string | undefined>>;

export interface VariableUse {
  readonly path: Path;
  readonly name: string;
  readonly isSet: boolean;
}

/** `$${NAME}` stands for the text `${NAME}`. */
const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)\}/g;

/** As shells write a variable: `$NAME`, `%NAME%`, `$env:NAME`, `${env:NAME}` and `$(NAME)`. */
const SHELL_VARIABLE = /^(?:\$(?:env:)?([a-z_]\w*)|%([a-z_]\w*)%|\$\{env:([a-z_]\w*)\}|\$\(([a-z_]\w*)\))$/i;

/** The variable's name, if the whole value is one in a form that is not filled in. */
export function shellVariableIn(value: unknown): string | undefined {
  return typeof value === "string" ? SHELL_VARIABLE.exec(value.trim())?.slice(1).find(Boolean) : undefined;
}

/** Editors on Windows, and PowerShell's `>`, save with a byte-order mark and often as UTF-16. */
export function decodeSettings(bytes: Buffer): string {
  const mark = bytes.subarray(0, 2).toString("hex");
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[mark] ?? "utf-8";

  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

/** For a file of settings that could not be read from the disk, or could not be decoded. */
export function unreadableSettings(name: string, cause: unknown): UsageError {
  const { reason, hint } =
    codeOf(cause) === "ERR_ENCODING_INVALID_ENCODED_DATA"
      ? { reason: "it is neither UTF-8 nor UTF-16 text", hint: "Save it as UTF-8." }
      : explainDiskError(cause);

  return new UsageError(`Could not read ${name}: ${reason}.`, { hint });
}

/** The environment, over what a `.env` in the folder sets. */
export async function readEnvironment(directory: string, environment: Environment): Promise<Environment> {
  const file = join(directory, ".env");

  try {
    return { ...parseDotEnv(decodeSettings(await readFile(file))), ...environment };
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "EISDIR") return environment;
    throw unreadableSettings(file, error);
  }
}

/** Fills variables into parsed values, so that what they hold can never be read as YAML. */
export function fillVariables(
  definition: unknown,
  environment: Environment,
): { filled: unknown; uses: VariableUse[] } {
  const uses: VariableUse[] = [];

  function fill(value: unknown, path: Path): unknown {
    if (Array.isArray(value)) return value.map((item, index) => fill(item, [...path, index]));

    if (isObject(value) && !(value instanceof Date)) {
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, fill(item, [...path, key])]),
      );
    }

    if (typeof value !== "string") return value;

    return value.replace(VARIABLE, (whole, escaped: string, name: string) => {
      if (escaped) return whole.slice(1);

      uses.push({ path, name, isSet: environment[name] !== undefined });
      return environment[name] ?? whole;
    });
  }

  return { filled: fill(definition, []), uses };
}
