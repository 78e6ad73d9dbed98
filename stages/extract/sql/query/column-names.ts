import { UsageError } from "../../../../shared/errors.js";
import { idFields } from "../../../../shared/pipeline/id-template.js";
import { didYouMean, shorten } from "../../../../shared/wording.js";
import type { Dialect } from "../dialect/dialect.js";
import { findName } from "../find-name.js";

export function requireName(setting: string, wanted: string, names: readonly string[]): string {
  const name = findName(wanted, names);
  if (name === undefined) throw unknownName(setting, wanted, names);

  return name;
}

export function unknownName(setting: string, wanted: string, names: readonly string[]): UsageError {
  return new UsageError(
    `source.${setting} names "${wanted}", which the query does not give.${didYouMean(wanted, names)}`,
    {
      hint: `It gives: ${shorten(names.join(", "), 400)}`,
    },
  );
}

export function requireDistinctNames(dialect: Dialect, names: readonly string[]): void {
  for (const [index, name] of names.entries()) {
    const problem =
      name === dialect.syntax.unnamedColumn
        ? `Column ${index + 1} of the query has no name.`
        : names.indexOf(name) < index && `The query has two columns named "${name}".`;

    if (problem) throw new UsageError(problem, { hint: "Give each column a name of its own, with AS." });
  }
}

/** A field is a column, or lies inside one. */
export function requireIdFields(template: string | undefined, names: readonly string[]): void {
  const unknown = idFields(template).find(
    (field) => !names.some((name) => `${field}.`.startsWith(`${name}.`)),
  );

  if (unknown !== undefined) throw unknownName("id", unknown, names);
}
