import { orFlag } from "../../../shared/caller.js";
import { documentKey, partitionKeyPaths, partitionValues } from "../../../shared/cosmos/document-key.js";
import { cosmosKeys } from "../../../shared/cosmos/key-scheme.js";
import {
  MAX_DEPTH,
  MAX_DOCUMENT_BYTES,
  MAX_ID_BYTES,
  MAX_PARTITION_KEY_BYTES,
} from "../../../shared/cosmos/limits.js";
import { isPortableId } from "../../../shared/cosmos/portable-id.js";
import { findLossyNumbers } from "../../../shared/json/numbers.js";
import { fieldAt } from "../../../shared/json/scan.js";
import type { Json, JsonObject } from "../../../shared/json/value.js";
import type { CosmosTargetSettings } from "../../../shared/pipeline/cosmos-target.js";
import { formatNumber, shorten } from "../../../shared/wording.js";
import type { Line, Problem, TargetRules, Verdict } from "../rules.js";
import { mongoIdField, recordsPathIn } from "./export-shapes.js";
import { hasPlainKey } from "./plain-key.js";

const MAX_TTL = 2_147_483_647;

const ADVICE = {
  "id-missing":
    'Say what the id is made of, with source.key or a template such as id: "{OrderID}", or use id: uuid.',
  "records-wrapped": `For files, set source.records as shown${orFlag("records")}. If it is one document, give it an id with source.key or source.id.`,
  "id-too-long": "Build the id from shorter fields, with source.id.",
  "id-invalid": 'Encode the field in the id template, as in id: "{Key|escape}" or id: "{Key|base64url}".',
  "partition-key-missing": "Give every document that field, or choose another target.partitionKey.",
  "partition-key-too-long": "Choose a shorter field as target.partitionKey.",
  "partition-key-not-scalar": "Point target.partitionKey at a string, number or boolean.",
  duplicate: "Look for a join that repeats the parent, or add what tells the records apart to source.id.",
  "too-large": "Embed fewer children (where, limit), or move them to documents of their own.",
  "too-deep": "Flatten the document, or stage the deep part as a string.",
  "ttl-invalid": "Rename the field: Cosmos DB reads ttl as the seconds until it deletes the document.",
  "lossy-number":
    "Cosmos DB stores doubles. Set source.lossyNumbers: string to quote such numbers (and extract again), " +
    "or lossyNumbers: keep to send the digits as they are.",
};

const ID_NOT_PORTABLE =
  "the id holds a %, a tab or a line break, ends in a space, or is . or .. alone. Cosmos DB stores it, but some SDKs " +
  'cannot read, replace or delete it. Before the first load, encode the field, as in id: "{Key|escape}".';

type CosmosProblem = Problem & { readonly kind: keyof typeof ADVICE };

export function cosmosRules(
  settings: Pick<CosmosTargetSettings, "partitionKey"> & Partial<CosmosTargetSettings>,
  keepLossy: boolean,
): TargetRules {
  const paths = partitionKeyPaths(settings);
  const isFlat = paths.every(({ length }) => length === 1);

  function inspect(line: Line): Verdict {
    const { document } = line;
    const values = partitionValues(document, paths);
    const problems = idProblems(line);

    for (const [level, path] of settings.partitionKey.entries()) {
      // The id has been checked above, and one mistake should give only one finding.
      if (path !== "/id") problems.push(...partitionProblems(line, path, values[level]));
    }

    const hasKey = problems.length === 0;
    problems.push(...bodyProblems(line));
    if (!keepLossy && !line.hasOnlyShortNumbers) problems.push(...lossyProblems(line.text));

    if (!hasKey) return { problems };

    const id = String(document.id);
    const note = isPortableId(id) ? undefined : ID_NOT_PORTABLE;

    return { problems, key: documentKey(id, values), note };
  }

  return {
    definition: { type: "cosmos", partitionKey: settings.partitionKey, keepLossy },
    keyDefinition: cosmosKeys(settings).definition,
    needsHashes: settings.changedOnly || settings.deleteMissing,
    advice: ADVICE,
    keyName: "id and partition key",
    partitionFields: paths.map((path) => path.join(".")),
    members: ["id", ...paths.map(([name = ""]) => name), "ttl"],
    inspect,
    plainKey: (line, spans) => (isFlat && hasPlainKey(line, spans, paths.length) ? paths.length + 1 : 0),
  };
}

function idProblems(line: Line): CosmosProblem[] {
  const { id } = line.document;

  if (id === undefined || id === null || id === "") return [missingIdProblem(line)];
  if (typeof id !== "string") return [{ kind: "id-invalid", reason: "the id is not a string" }];

  const bytes = Buffer.byteLength(id);
  if (bytes > MAX_ID_BYTES)
    return [{ kind: "id-too-long", reason: overLimit("the id", bytes, MAX_ID_BYTES) }];

  const forbidden = /[/\\?#]/.exec(id);
  return forbidden
    ? [{ kind: "id-invalid", reason: `the id holds "${forbidden[0]}", which Cosmos DB forbids` }]
    : [];
}

function missingIdProblem(line: Line): CosmosProblem {
  const document: JsonObject = JSON.parse(line.text);
  const records = recordsPathIn(document);

  if (records !== undefined) {
    const setting = /^\w[\w.]*$/.test(records) ? records : JSON.stringify(records);
    return {
      kind: "records-wrapped",
      reason: `the document has no id, and looks like a wrapper around documents that records: ${shorten(setting)} would read`,
    };
  }

  const field = nameInAnotherCase(document, "id") ?? mongoIdField(document);
  const suggestion = field ? `; to use its ${field} field, set id: "{${field}}"` : "";

  return { kind: "id-missing", reason: `the document has no id${suggestion}` };
}

function partitionProblems(line: Line, path: string, value: Json | undefined): CosmosProblem[] {
  if (value === undefined) {
    const lookalike = nameInAnotherCase(JSON.parse(line.text), path.slice(1));
    return [
      {
        kind: "partition-key-missing",
        reason: `the document has no ${path}${lookalike ? `, but has /${lookalike}` : ""}`,
      },
    ];
  }

  if (typeof value === "object" && value !== null) {
    const type = Array.isArray(value) ? "an array" : "an object";
    return [{ kind: "partition-key-not-scalar", reason: `${path} is ${type}` }];
  }

  const bytes = typeof value === "string" ? Buffer.byteLength(value) : 0;
  return bytes > MAX_PARTITION_KEY_BYTES
    ? [{ kind: "partition-key-too-long", reason: overLimit(path, bytes, MAX_PARTITION_KEY_BYTES) }]
    : [];
}

function bodyProblems({ document, bytes, isShallow }: Line): CosmosProblem[] {
  const problems: CosmosProblem[] = [];
  const { ttl } = document;

  if (bytes > MAX_DOCUMENT_BYTES) {
    problems.push({ kind: "too-large", reason: overLimit("the document", bytes, MAX_DOCUMENT_BYTES) });
  }

  if (!isShallow && isDeeperThan(document, MAX_DEPTH)) {
    problems.push({ kind: "too-deep", reason: `the document is nested more than ${MAX_DEPTH} deep` });
  }

  const isValidTtl =
    typeof ttl === "number" && Number.isInteger(ttl) && (ttl === -1 || (ttl > 0 && ttl <= MAX_TTL));
  if (ttl !== undefined && !isValidTtl) {
    problems.push({
      kind: "ttl-invalid",
      reason: "ttl is neither -1 nor a positive whole number of seconds",
    });
  }

  return problems;
}

function lossyProblems(text: string): CosmosProblem[] {
  const [first] = findLossyNumbers(text);
  if (!first) return [];

  const token = text.slice(first.start, first.end);
  const reason = `${fieldAt(text, first.start)} is ${shorten(token)}, which would become ${Number(token)}`;

  return [{ kind: "lossy-number", reason }];
}

function isDeeperThan(value: object, levels: number): boolean {
  if (levels === 0) return true;

  for (const child of Array.isArray(value) ? value : Object.values(value)) {
    if (typeof child === "object" && child !== null && isDeeperThan(child, levels - 1)) return true;
  }

  return false;
}

function nameInAnotherCase(document: JsonObject, wanted: string): string | undefined {
  return Object.keys(document).find((name) => name !== wanted && name.toLowerCase() === wanted.toLowerCase());
}

function overLimit(what: string, bytes: number, limit: number): string {
  return `${what} has ${formatNumber(bytes)} bytes, and the limit is ${formatNumber(limit)}`;
}
