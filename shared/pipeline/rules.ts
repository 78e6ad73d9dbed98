import { z } from "zod";

export const text = z.string().min(1, "must not be empty");
export const count = z.number().int().min(0);
export const positive = z.number().int().min(1);
export const maxDeletePercent = z.number().min(0).max(100).default(20);

/** One name or a list of them, always given to the code as a list. */
export const names = z
  .union([text, z.array(text).min(1)], "must be a name or a list of names")
  .transform((value) => (typeof value === "string" ? [value] : value));

/**
 * A key's description, which editors show and docs/reference/keys.md is made from. The first line must
 * make sense alone. A line that begins with "Default: " is for a default that the schema does not fill in.
 */
export function lines(...sentences: string[]): string {
  return sentences.join("\n");
}

/** A rule about several keys of one section. It runs even when other keys are wrong, so all mistakes show at once. */
export function rule(
  problem: (section: Record<string, unknown>) => string | undefined,
): z.core.$ZodCheck<object> {
  return z.superRefine<object>(
    (section, context) => {
      const message = problem(section as Record<string, unknown>);
      if (message !== undefined) context.addIssue({ code: "custom", message });
    },
    { when: ({ value }) => typeof value === "object" && value !== null },
  );
}

function given(section: Record<string, unknown>, keys: string[]): string[] {
  return keys.filter((key) => section[key] !== undefined);
}

export function atMostOneOf(...keys: string[]): z.core.$ZodCheck<object> {
  return rule((section) => {
    const present = given(section, keys);
    return present.length > 1 ? `takes only one of ${present.join(", ")}` : undefined;
  });
}

export function exactlyOneOf(...keys: string[]): z.core.$ZodCheck<object> {
  return rule((section) =>
    given(section, keys).length === 1 ? undefined : `needs exactly one of ${keys.join(", ")}`,
  );
}

/** Keys that mean something only beside `other`. */
export function onlyWith(other: string, ...keys: string[]): z.core.$ZodCheck<object> {
  return rule((section) => {
    const present = given(section, keys);
    return present.length > 0 && section[other] === undefined
      ? `takes ${present.join(", ")} only together with ${other}`
      : undefined;
  });
}
