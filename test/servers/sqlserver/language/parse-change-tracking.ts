import { raise, unsupported } from "../errors.js";
import { parseExpression } from "./parse-expression.js";
import type { Reader } from "./reader.js";
import type { Definition, Name, Source, TrackingOptions } from "./syntax.js";

const parseSwitch = (reader: Reader) => reader.takeOneOf("ON", "OFF") ?? reader.fail();

/** What follows ALTER DATABASE ... SET CHANGE_TRACKING. */
export function parseDatabaseTracking(reader: Reader): Definition {
  const state = reader.take("=") ? parseSwitch(reader) : undefined;
  const hasOptions = !state || (state === "ON" && reader.sees("("));
  const options = hasOptions ? reader.enclosedList(() => parseOption(reader)) : [];

  return { kind: "databaseTracking", state, options: Object.assign({}, ...options) };
}

function parseOption(reader: Reader): TrackingOptions {
  if (reader.take("AUTO_CLEANUP", "=")) return { autoCleanup: parseSwitch(reader) === "ON" };

  reader.expect("CHANGE_RETENTION", "=");
  const period = reader.integer();
  if (period < 1) raise(5092, "The value for change tracking option 'change_retention' is not valid.");

  return { retention: { period, unit: reader.takeOneOf("MINUTES", "HOURS", "DAYS") ?? reader.fail() } };
}

export function parseTableTracking(reader: Reader, name: Name): Definition {
  const on = reader.next().keyword === "ENABLE";
  reader.expect("CHANGE_TRACKING");

  if (on && reader.take("WITH", "(", "TRACK_COLUMNS_UPDATED", "=")) {
    if (parseSwitch(reader) === "ON") unsupported("tracking columns");
    reader.expect(")");
  }

  return { kind: "tableTracking", name, on };
}

export function parseGrant(reader: Reader, on: boolean): Definition {
  if (!reader.take("VIEW", "CHANGE", "TRACKING", "ON")) unsupported("this permission");
  reader.take("OBJECT", "::");

  const name = reader.name();
  reader.expect(on ? "TO" : "FROM");
  return { kind: "trackingGrant", name, user: reader.identifier(), on };
}

/** What follows CHANGETABLE. The version is a constant or a variable: an expression is a syntax error. */
export function parseChangeTable(reader: Reader): Source {
  if (reader.sees("(", "VERSION")) unsupported("CHANGETABLE(VERSION ...)");
  reader.expect("(", "CHANGES");

  const name = reader.name();
  reader.expect(",");

  const since = parseExpression(reader);
  if (!["literal", "variable"].includes(since.kind)) reader.fail();
  reader.expect(")");

  if (!reader.sees("AS") && !reader.seesIdentifier())
    raise(22104, "A table returned by the CHANGETABLE function must be aliased.");

  return { kind: "changes", name, since };
}
