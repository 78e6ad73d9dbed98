import { READER_FEATURES } from "../../../shared/delta/log/reader-features.js";
import { isEnabled, type Snapshot } from "../../../shared/delta/log/snapshot.js";
import { allFields, allTypes } from "../../../shared/delta/schema.js";
import { UsageError } from "../../../shared/errors.js";
import type { DeltaTargetSettings } from "../../../shared/pipeline/delta.js";

const LATEST_WRITER_VERSION = 7;

/** Features that ask for Spark SQL to be evaluated, by the column metadata that shows one to be in use. */
const COLUMN_FEATURES = {
  invariants: "delta.invariants",
  generatedColumns: "delta.generationExpression",
  identityColumns: "delta.identity.start",
  allowColumnDefaults: "CURRENT_DEFAULT",
};

/** Each is either honoured, or refused below once the table makes use of it. */
const KNOWN_FEATURES = new Set([
  ...READER_FEATURES,
  ...Object.keys(COLUMN_FEATURES),
  ...["appendOnly", "checkConstraints", "changeDataFeed", "domainMetadata", "inCommitTimestamp"],
]);

/** Refuses a table whose promises this load would break. */
export function requireWritable(address: string, snapshot: Snapshot, settings: DeltaTargetSettings): void {
  const feature = unhonouredFeature(snapshot);

  if (feature) {
    throw new UsageError(`The Delta table at ${address} has ${feature}, which sql2cosmos does not honour.`, {
      hint: "Load into another table, and merge that into this one with the engine that made it.",
    });
  }

  if (
    isEnabled(snapshot, "delta.appendOnly") &&
    (settings.write !== "insert" || settings.tableAction !== "none")
  ) {
    throw new UsageError(`The Delta table at ${address} is appendOnly.`, {
      hint: "Use write: insert, without a tableAction.",
    });
  }

  // Readers of the feed work inserts and truncations out from the files themselves; a merge would need change files.
  if (isEnabled(snapshot, "delta.enableChangeDataFeed") && settings.write !== "insert") {
    throw new UsageError(`The Delta table at ${address} has the writer feature changeDataFeed.`, {
      hint: "sql2cosmos writes no change files, so only write: insert keeps the feed true.",
    });
  }
}

function unhonouredFeature({ protocol, metadata, layout }: Snapshot): string | undefined {
  if (protocol.minWriterVersion > LATEST_WRITER_VERSION) return `writer version ${protocol.minWriterVersion}`;

  const unknown = (protocol.writerFeatures ?? []).filter((feature) => !KNOWN_FEATURES.has(feature));
  if (unknown.length > 0) return `the writer feature ${unknown.join(" and ")}`;

  const constraint = Object.keys(metadata.configuration ?? {}).find((key) =>
    key.startsWith("delta.constraints."),
  );
  if (constraint) return `the writer feature checkConstraints (${constraint})`;

  for (const [feature, key] of Object.entries(COLUMN_FEATURES)) {
    const field = allFields(layout.schema).find((candidate) => candidate.metadata?.[key] !== undefined);
    if (field) return `the writer feature ${feature} (on its column ${field.name})`;
  }

  if (layout.partitionColumns.some(({ type }) => type === "binary")) return "a binary partition column";
  return allTypes(layout.schema).includes("void") ? "a column of the type void" : undefined;
}
