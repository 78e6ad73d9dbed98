// Why a record can be rejected. docs/reference/findings.md is made from these tables, and from the advice of each
// target's rules.

import {
  MAX_DEPTH,
  MAX_ID_BYTES,
  MAX_PARTITION_KEY_BYTES,
  MAX_SHORT_PARTITION_KEY_BYTES,
} from "../cosmos/limits.js";
import { formatNumber } from "../wording.js";

export const GENERAL_FINDINGS = {
  "not-an-object": "The record is not a JSON object.",
  "not-convertible":
    "A mapping's `as` or `round` cannot convert a value, or a CSV row does not fit its columns.",
  checksum: "A part is missing or was changed. The run is not loaded, whatever `maxRejects` says.",
};

export const COSMOS_FINDINGS = {
  "id-missing": "The document has no id.",
  "records-wrapped": "It has no id, and looks like a wrapper around the documents.",
  "id-too-long": `Its id is over ${formatNumber(MAX_ID_BYTES)} bytes.`,
  "id-invalid": "Its id is no string, or holds `/ \\ ? #`.",
  "partition-key-missing": "It lacks a level of the partition key. `null` is allowed.",
  "partition-key-too-long": `A level of its partition key is over ${formatNumber(MAX_PARTITION_KEY_BYTES)} bytes.`,
  "partition-key-not-scalar": "Its partition key is an object or an array.",
  duplicate: "It has the id and partition key of an earlier record. The earlier one is loaded.",
  "too-large": "It is over 2 MB.",
  "too-deep": `It is nested over ${MAX_DEPTH} deep.`,
  "ttl-invalid": "Its `ttl` is neither -1 nor a positive 32-bit whole number.",
  "lossy-number": "It has a number whose digits a double would change.",
  "shared-key":
    "Another pipeline of the file has a document with the same id and partition key in this container.",
};

export const DELTA_FINDINGS = {
  "key-missing": "One of the `keys` is absent, null or nested.",
  duplicate: "The document has the `keys` of an earlier one.",
  "type-mismatch": "A value does not fit `schema`, or is of another kind than in earlier documents.",
  "unknown-field": "`schema` lacks the field.",
  "column-name":
    "A name is empty, repeated, or differs from another only in case, " +
    "as `Id` does from the `id` that is made of it, unless `keys` is `Id`.",
  "partition-value": "A field of `partitionBy` is an empty string, an object or an array.",
  "outside-prune": "The document is outside the partitions that `prune` names.",
};

/** What only Cosmos DB can find, during the load. */
export const REFUSALS = {
  "unique-key": {
    meaning: "Another document in the logical partition has the same values in a unique key.",
    advice:
      "Mend one of the two. With `deleteMissing` it is tried again after the deletes, " +
      "but two documents that swap their values are both refused.",
  },
  conflict: {
    meaning: "With `write: insert`: a different document has this id and partition key. It is left as it is.",
    advice: "The reason names the first path that differs. To overwrite, use `write: upsert`.",
  },
  "partition-full": {
    meaning: "The logical partition has reached 20 GB.",
    advice: "Load into a container whose `partitionKey` has more values, or more levels.",
  },
  "partition-key-too-long": {
    meaning: `The key is over ${MAX_SHORT_PARTITION_KEY_BYTES} bytes, in a container of hash version 1.`,
    advice: "Load into a new container, which takes large partition keys.",
  },
  "too-large": {
    meaning: "The service counts more than 2 MB.",
    advice: "Embed fewer children, or move them to documents of their own.",
  },
  refused: {
    meaning: "Any other 400, also when the document was tried again alone.",
    advice: "The reason holds the service's words.",
  },
};

export type FindingKind = keyof (typeof GENERAL_FINDINGS & typeof COSMOS_FINDINGS & typeof DELTA_FINDINGS);
export type RefusalKind = keyof typeof REFUSALS;
