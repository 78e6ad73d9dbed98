import { parse } from "yaml";
import { isObject } from "../../../shared/json/value.js";
import type { Mistake } from "../../../shared/pipeline/mistakes.js";
import { checkPipeline } from "../../../shared/pipeline/read-pipeline.js";
import { expandSet } from "../../../shared/pipeline/set.js";
import { readWritten, Written } from "../../../shared/pipeline/written.js";
import type { Piece } from "../manual.js";

const DATABASE = { type: "sqlserver", connection: "Server=db" };
const CONTAINER = {
  type: "cosmos",
  connection: "AccountEndpoint=account",
  database: "shop",
  container: "orders",
};
const TABLE = { type: "delta", path: "orders" };

/** The least that each kind of section needs. A fragment is laid over each in turn, and must fit one. */
const SOURCES = [
  { ...DATABASE, table: "Orders" },
  { ...DATABASE, query: "SELECT 1" },
  DATABASE,
  { type: "files", path: "orders" },
  TABLE,
  CONTAINER,
];
const TARGETS = [CONTAINER, TABLE];

/** A block with a `name` is a whole pipeline file. Any other is a fragment of one. */
export async function yamlProblems({ place, text }: Piece): Promise<string[]> {
  try {
    return (await mistakesIn(text)).map(({ path, message }) => `${place}: ${path.join(".")} ${message}`);
  } catch (error) {
    return [`${place}: ${error.message}`];
  }
}

async function mistakesIn(text: string): Promise<Mistake[]> {
  const given = parse(text, { merge: true });
  if (!isObject(given)) throw new Error("The block is no set of keys.");

  // This value can stand for text and for a number.
  const environment = Object.fromEntries(
    [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, "1000"]),
  );

  const isWhole = "name" in given;
  const outline = isWhole ? {} : { name: "example", ...("skip" in given && { pipelines: { example: {} } }) };
  const written = await readWritten({ ...outline, ...given }, environment);
  const check = isWhole ? mistakesOf : fewestMistakes;

  if (!written.isSet) return check(written);

  const { members, mistakes } = expandSet(written);
  return [...mistakes, ...[...members.values()].flatMap(check)];
}

function mistakesOf(written: Written) {
  return checkPipeline(written, { needs: ["every-variable"] }).mistakes;
}

function fewestMistakes(fragment: Written) {
  const { source, target } = fragment.definition;

  const attempts = laidOver(SOURCES, source).flatMap((source) =>
    laidOver(TARGETS, target).map((target) =>
      mistakesOf(new Written({ ...fragment, definition: { ...fragment.definition, source, target } })),
    ),
  );

  // A mistake near the top suggests the wrong kind of section, so the useful complaints are those of another attempt.
  const nearTop = (mistakes: Mistake[]) => mistakes.filter(({ path }) => path.length <= 2).length;

  return attempts.sort((a, b) => nearTop(a) - nearTop(b) || a.length - b.length)[0];
}

function laidOver(bases: Record<string, unknown>[], section: unknown) {
  if (!isObject(section)) return [section];

  return bases.map(({ connection, ...base }) => ({
    ...base,
    ...(connection !== undefined && section.endpoint === undefined && { connection }),
    ...section,
  }));
}
