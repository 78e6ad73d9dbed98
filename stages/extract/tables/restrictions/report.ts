import { type Context, notify } from "../../../../shared/context.js";
import { UsageError } from "../../../../shared/errors.js";
import type { Restriction, SourceDescription } from "../../../../shared/run/header.js";
import type { Catalog } from "../catalog/catalog.js";

type Wording = Pick<Restriction, "message" | "advice">;

export function distinct<T extends Wording>(restrictions: readonly T[]): T[] {
  return [...new Map(restrictions.map((restriction) => [restriction.message, restriction])).values()];
}

export function sentencesOf({ message, advice }: Restriction): string {
  return `${message} ${advice}`;
}

/** Gives a notice for each, and returns them as a run stores them. */
export async function reportRestrictions(
  catalog: Catalog,
  found: readonly Restriction[],
  context: Context,
): Promise<Pick<SourceDescription, "restrictions" | "blindSpot">> {
  const restrictions = distinct(found);
  for (const restriction of restrictions) notify(context, sentencesOf(restriction));

  const { blindSpot } = await catalog.restrictions();
  if (blindSpot) notify(context, blindSpot);

  return { restrictions: restrictions.length > 0 ? restrictions : undefined, blindSpot };
}

export function refusalOf(restrictions: readonly Wording[], alternative: string): UsageError {
  const lines = distinct(restrictions).map(({ message }) => message);
  const advice = new Set(restrictions.map((restriction) => restriction.advice));

  return new UsageError(lines.join("\n"), { hint: [...advice, alternative].join(" ") });
}
