// A file with `pipelines:` is a pipeline set. It expands into ordinary pipelines, its members.

import { z } from "zod";
import { isObject } from "../json/value.js";
import { type Mistake, mistakesOf, wordIssue } from "./mistakes.js";
import { type PipelineDefinition, pipelineSchema } from "./pipeline.js";
import { lines, text } from "./rules.js";
import type { Path } from "./variables.js";
import { Written } from "./written.js";

/** Any of a section's keys. In a member, `null` takes a default away. */
type SomeKeys<Section> = Section extends object ? { [Key in keyof Section]?: Section[Key] | null } : never;

export interface MemberDefinition extends Pick<PipelineDefinition, "reconcile" | "maxRejects"> {
  source?: SomeKeys<PipelineDefinition["source"]>;
  target?: SomeKeys<PipelineDefinition["target"]>;
}

/** Several pipelines as a user writes them. The sections beside `pipelines` are defaults for each. */
export interface PipelineSetDefinition
  extends MemberDefinition,
    Pick<PipelineDefinition, "$schema" | "name" | "staging" | "sync"> {
  pipelines: Record<string, MemberDefinition>;
  /** Tables that are left behind on purpose. */
  skip?: string[];
}

/** A member's name is a folder's name, and a word in the list that `--only` takes. */
const MEMBER_NAME = /^[\p{L}\p{N}_]([\p{L}\p{M}\p{N}_.-]*[\p{L}\p{M}\p{N}_-])?$/u;

const section = z.record(z.string(), z.unknown()).optional();
const memberKeys = {
  source: section,
  target: section,
  reconcile: z.unknown().optional(),
  maxRejects: z.unknown().optional(),
};

/** What is inside a section is checked for each member, once the defaults are merged in. */
export const outlineSchema = z.strictObject({
  $schema: z.string().optional(),
  name: pipelineSchema.shape.name,
  staging: z.unknown().optional(),
  sync: z.unknown().optional(),
  ...memberKeys,
  pipelines: z
    .record(z.string(), z.strictObject(memberKeys))
    .refine((members) => Object.keys(members).length > 0, "must hold at least one pipeline")
    .describe(
      lines(
        "Pipelines by name, each with its own `source`, `target`, `reconcile` and `maxRejects`.",
        "The sections beside `pipelines` are their defaults; `staging` and `sync` are the whole file's.",
        "A key of a pipeline's `source` or `target` replaces the default whole, and `null` takes it away.",
        "Only `exclude` adds to its default. Defaults for another `type` do not apply.",
        "A name has letters, digits, `_`, `-` and inner dots.",
        "Its runs are under `PREFIX/NAME/`, so renaming a pipeline starts a new history.",
      ),
    ),
  skip: z
    .array(text)
    .nullish()
    .describe(
      lines(
        "Tables that are left behind on purpose, such as `[dbo.AuditLog]`.",
        "`reconcile` exits 3 for a table that no pipeline carries and this does not name.",
        "A table is not carried if it is only a lookup, or is read by a query or through a view.",
      ),
    ),
});

export interface ExpandedSet {
  readonly members: ReadonlyMap<string, Written>;
  readonly skip: readonly string[];
  /** Those of the set's outline. The members are still to be checked. */
  readonly mistakes: readonly Mistake[];
}

export function expandSet(written: Written): ExpandedSet {
  const { pipelines } = written.definition;
  const { data, error } = outlineSchema.safeParse(written.definition, { error: wordIssue });
  const entries = Object.entries(isObject(pipelines) ? pipelines : {});
  const members = new Map<string, Written>();

  for (const [name, own] of entries) if (isObject(own)) members.set(name, memberOf(written, name, own));

  return {
    members,
    skip: data?.skip ?? [],
    mistakes: [...mistakesOf(error?.issues ?? []), ...nameMistakes(entries.map(([name]) => name))],
  };
}

function nameMistakes(names: readonly string[]): Mistake[] {
  const folders = new Map<string, string>();

  return names.flatMap((name) => {
    const path = ["pipelines", name];
    const folder = name.normalize().toLowerCase();
    const twin = folders.get(folder);
    folders.set(folder, name);

    if (!MEMBER_NAME.test(name))
      return { path, message: "must be named with letters, digits, _ and -, and dots between them" };

    return twin === undefined
      ? []
      : { path, message: `differs from ${twin} only by case, so the two could share a staging folder` };
  });
}

function memberOf(set: Written, name: string, own: Record<string, unknown>): Written {
  const defaults = set.definition;
  const staging = defaults.staging ?? {};

  // A name that is wrong has been told already, and should not be told again as a wrong prefix.
  const below = (folder: unknown): unknown =>
    typeof folder === "string" && MEMBER_NAME.test(name) ? `${folder.replace(/\/$/, "")}/${name}` : folder;

  const definition = {
    name: below(defaults.name),
    source: merged(defaults.source, own.source),
    staging: isObject(staging) ? { ...staging, prefix: below(staging.prefix) } : staging,
    target: merged(defaults.target, own.target),
    reconcile: own.reconcile ?? defaults.reconcile,
    maxRejects: own.maxRejects ?? defaults.maxRejects,
    sync: defaults.sync,
  };

  function placeOf(path: Path): Path {
    const [first] = path;
    const isWholeSection = path.length === 1 && (first === "source" || first === "target");
    const isDefault = !isWholeSection && !holds(own, path) && holds(defaults, path);

    return isDefault || first === "name" || first === "staging" || first === "sync"
      ? path
      : ["pipelines", name, ...path];
  }

  return new Written({ ...set, definition, placeOf });
}

/** A member's key replaces the default whole. Defaults for another type of source or target do not apply. */
function merged(defaults: unknown, own: unknown): unknown {
  if (!isObject(own)) return own ?? defaults;

  const applies = isObject(defaults) && (!own.type || !defaults.type || own.type === defaults.type);
  const section = { ...(applies && defaults), ...own };

  // Excluding one more column must not bring back those that the file excludes for all.
  if (applies && defaults.exclude && own.exclude) section.exclude = [own.exclude, defaults.exclude].flat();

  return Object.fromEntries(Object.entries(section).filter(([, value]) => value !== null));
}

function holds(definition: Readonly<Record<string, unknown>>, [name = "", key]: Path): boolean {
  const value = definition[String(name)];

  return key === undefined ? value !== undefined : isObject(value) && value[String(key)] !== undefined;
}
