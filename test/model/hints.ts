import { parse } from "yaml";
import type { LoadOptions } from "../../pipelines/index.js";

/** The options of the call of `load` that a hint spells, if it has one. An object literal is also YAML. */
export function loadOptionsIn(hint = ""): Pick<LoadOptions, "runId" | "only" | "restart" | "allow"> {
  const [, literal = "{}"] = /`load\(pipeline, (\{.*\})\)`/.exec(hint) ?? [];

  return parse(literal);
}
