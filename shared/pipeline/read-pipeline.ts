import { isObject } from "../json/value.js";
import { type Mistake, mistakesOf, wordIssue } from "./mistakes.js";
import { type Pipeline, pipelineSchema } from "./pipeline.js";
import { fillVariables, type Path, shellVariableIn, type VariableUse } from "./variables.js";
import { mistakesError, type Written } from "./written.js";

/** `target-rules` is the target without its connection, and may be absent. So may all under `every-variable`. */
export type Need = "source" | "staging" | "target" | "target-rules" | "every-variable";

export interface CheckOptions {
  /** The sections that the command uses. Only their variables must be set. */
  readonly needs: readonly Need[];
  /** Gives the source section to use in place of the one that was written. */
  readonly replaceSource?: (written: Record<string, unknown> | undefined) => object | undefined;
}

export interface ReadPipeline {
  readonly pipeline: Pipeline;
  readonly directory: string;
  /** True even when `pipeline` lacks the section, because it is not needed and its variables are not set. */
  readonly hasSource: boolean;
  /** The source's keys that hold a variable which is not set. */
  readonly unsetSourceKeys: readonly string[];
}

type Section = Record<PropertyKey, unknown>;

const SECTIONS: readonly PropertyKey[] = ["source", "staging", "target"];
const CONNECTION_KEYS: readonly PropertyKey[] = ["connection", "endpoint"];

/** Reports all of the pipeline's mistakes in one `UsageError`. */
export function requireValid(written: Written, options: CheckOptions): ReadPipeline {
  const { read, mistakes } = checkPipeline(written, options);
  if (!read) throw mistakesError(written, mistakes);

  return read;
}

/** Gives either the pipeline or its mistakes, each at the place in the file where it was written. */
export function checkPipeline(
  { definition, directory, environment, placeOf }: Written,
  { needs, replaceSource }: CheckOptions,
): { read?: ReadPipeline; mistakes: Mistake[] } {
  const source =
    replaceSource?.(isObject(definition.source) ? definition.source : undefined) ?? definition.source;
  const { filled, uses } = fillVariables(
    { ...definition, source, staging: definition.staging ?? undefined },
    environment,
  );

  const { pipeline, mistakes } = validate(filled as Section, uses, needs);
  mistakes.push(...shellVariableMistakes({ ...definition, source }, needs));

  if (!pipeline || mistakes.length > 0) {
    return { mistakes: mistakes.map(({ path, message }) => ({ path: placeOf(path), message })) };
  }

  const unset = uses.filter(({ path, isSet }) => !isSet && path[0] === "source");
  const unsetSourceKeys = unset.map(({ path }) => String(path[1]));

  return { read: { pipeline, directory, hasSource: source !== undefined, unsetSourceKeys }, mistakes };
}

function validate(
  definition: Section,
  uses: readonly VariableUse[],
  needs: readonly Need[],
): { pipeline: Pipeline | undefined; mistakes: Mistake[] } {
  const unset = uses.filter((use) => !use.isSet);
  const parse = (): { pipeline: Pipeline | undefined; mistakes: Mistake[] } => {
    const { data, error } = pipelineSchema.safeParse(definition, { error: wordIssue });
    return { pipeline: data, mistakes: mistakesOf(error?.issues ?? []) };
  };

  // A variable is text until the schema shows that it stands for a number or a flag.
  for (const { path } of parse().mistakes) {
    const use = uses.find((candidate) => isWithin(path, candidate.path));
    if (use) update(definition, use.path, (value) => (use.isSet ? asScalar(value) : undefined));
  }

  // A section that this command does not use may be incomplete without its variables.
  for (const { path } of parse().mistakes) {
    const use = unset.find((candidate) => isWithin(path, candidate.path));
    if (use && !isNeeded(use.path, needs)) update(definition, path.slice(0, 1), () => undefined);
  }

  const { pipeline, mistakes } = parse();

  const missingVariables = unset
    .filter(({ path }) => isNeeded(path, needs))
    .map(({ path, name }) => ({ path, message: `needs ${name}: set it in the environment or in .env` }));

  const missingSections = needs
    .filter((need) => (need === "source" || need === "target") && definition[need] === undefined)
    .map((need) => ({ path: [need], message: "is required for this command" }));

  const others = mistakes.filter(
    ({ path }) => !missingVariables.some((missing) => isWithin(path, missing.path)),
  );
  return { pipeline, mistakes: [...missingVariables, ...missingSections, ...others] };
}

/** No connection or endpoint looks like `$NAME`. Any other key might, and is left alone. */
function shellVariableMistakes(definition: Section, needs: readonly Need[]): Mistake[] {
  return SECTIONS.flatMap((sectionName) =>
    CONNECTION_KEYS.flatMap((key) => {
      const section = definition[sectionName];
      const path = [sectionName, key];
      const name = isObject(section) ? shellVariableIn(section[String(key)]) : undefined;

      return name !== undefined && isNeeded(path, needs)
        ? { path, message: `has a variable in a form that is not filled in: write \${${name}}` }
        : [];
    }),
  );
}

function isNeeded([section = "", key = ""]: Path, needs: readonly Need[]): boolean {
  if (!SECTIONS.includes(section) || needs.includes(section as Need) || needs.includes("every-variable"))
    return true;

  return section === "target" && needs.includes("target-rules") && !CONNECTION_KEYS.includes(key);
}

function isWithin(path: Path, parent: Path): boolean {
  return parent.every((step, index) => step === path[index]);
}

function asScalar(value: unknown): unknown {
  return typeof value === "string" && /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(value)
    ? JSON.parse(value)
    : value;
}

function update(definition: Section, path: Path, change: (value: unknown) => unknown): void {
  const parent = path.slice(0, -1).reduce<Section>((section, step) => section[step] as Section, definition);
  const key = path.at(-1) ?? "";

  parent[key] = change(parent[key]);
}
