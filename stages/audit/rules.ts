import type { Json, JsonObject } from "../../shared/json/value.js";

export interface Problem {
  readonly kind: string;
  readonly reason: string;
}

export interface Verdict {
  readonly problems: readonly Problem[];
  /** JSON text that no two documents may share. */
  readonly key?: string;
  /** JSON text of the logical partition that the document lands in. */
  readonly partition?: string;
  /** What is valid but unwise in this document. The audit counts the documents that get the same sentence. */
  readonly note?: string;
}

/** What one kind of target accepts. The rules need no connection to it. */
export interface TargetRules {
  /** Everything that affects the verdicts. A stored audit is reused while this stays the same. */
  readonly definition: Json;
  /** Everything that affects the keys, which names their files. */
  readonly keyDefinition: Json;
  /** Whether the load will ask for each line's `contentHash`. */
  readonly needsHashes?: boolean;
  /** What to do about each kind of problem, `duplicate` included. */
  readonly advice: Readonly<Record<string, string>>;
  /** What `key` is made of, as in "the same id and partition key". */
  readonly keyName: string;
  /** The partition key's fields as the profile names them, where a value's type is part of the key. */
  readonly partitionFields?: readonly string[];

  inspect(text: string, document: JsonObject, bytes: number): Verdict;

  /** What inspecting the whole run has shown. It is stored with the audit, for the load. */
  learned?(): Json;

  /** Settings that the whole run has shown to be doubtful, one sentence each. */
  warnings?(): readonly string[];
}
