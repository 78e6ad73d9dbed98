// The types rule these mistakes out, but a caller in plain JavaScript has no types.

import { command, option } from "../../shared/caller.js";
import { UsageError } from "../../shared/errors.js";

export function requireLists(options: { readonly only?: unknown; readonly allow?: unknown }): void {
  for (const name of ["only", "allow"] as const) {
    const value = options[name];
    if (value === undefined || Array.isArray(value)) continue;

    throw new UsageError(`${option(name)} must be an array.`, {
      hint: `Write ${option({ [name]: [String(value)] })}.`,
    });
  }
}

/** Other unknown options are ignored. Ignoring this one would write what the caller meant only to count. */
export function requireNoDryRun(name: string, options: object): void {
  if (!("dryRun" in options && options.dryRun)) return;

  throw new UsageError(`${name} has no ${option("dryRun")}, and would write to the target.`, {
    hint: `Use ${command("extract")} and then ${command("load", { dryRun: true })}.`,
  });
}
