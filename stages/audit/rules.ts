import type { Json, JsonObject } from "../../shared/json/value.js";
import type { FindingKind } from "../../shared/run/finding-kinds.js";
import type { Spans } from "../../shared/run/key-lines.js";

export interface Problem {
  readonly kind: FindingKind;
  readonly reason: string;
}

/** A line that holds a JSON object. */
export interface Line {
  /** It may be decoded each time that it is read. */
  readonly text: string;
  readonly bytes: number;
  /** A shallow one may have only the rules' `members`. */
  readonly document: JsonObject;
  /** Set when it is known to be no deeper than the profile goes. */
  readonly isShallow?: boolean;
  /** Set when it is known that no number has an exponent or is longer than `SHORT_NUMBER`. */
  readonly hasOnlyShortNumbers?: boolean;
}

export interface Verdict {
  readonly problems: readonly Problem[];
  /** JSON text that no two documents may share. */
  readonly key?: string;
  /** What is valid but unwise in this document. The audit counts the documents that get the same sentence. */
  readonly note?: string;
  /** Whether the line changed what the rules have learned. Inspecting only such lines teaches them the same. */
  readonly teaches?: boolean;
  /** Whether the line has a problem that may depend on what the rules had learned. */
  readonly contradicts?: boolean;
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
  /**
   * The partition key's fields as the profile names them, where a value's type is part of the key. With them, a
   * verdict's `key` is a `documentKey`.
   */
  readonly partitionFields?: readonly string[];
  /** The top-level members that `inspect` reads from a document. Undefined when it needs them all. */
  readonly members?: readonly string[];

  inspect(line: Line): Verdict;

  /**
   * A shortcut for a shallow line with only short numbers, given the spans of its `members`. If `inspect` would give
   * nothing but a key, which is an array of the first few members as they are written, it may say how many. Else 0.
   */
  plainKey?(line: Buffer, spans: Spans): number;

  /** For rules that learn: the same rules, before they have seen a line. */
  fresh?(): TargetRules;

  /** What inspecting the whole run has shown. It is stored with the audit, for the load. */
  learned?(): Json;

  /** Settings that the whole run has shown to be doubtful, one sentence each. */
  warnings?(): readonly string[];
}
