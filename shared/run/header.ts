import { z } from "zod";
import type { Json } from "../json/value.js";
import { count, positive } from "../pipeline/rules.js";
import type { FileFormat } from "./stored-file.js";

export const HEADER_FILE = "run.json";

/**
 * `full` is the whole source, `repair` some of its documents, and `changes` a step of a sync.
 * Only a full run may remove what it lacks.
 */
export type Scope = "full" | "repair" | "changes";

/** Something that keeps the login from seeing all of a table. */
export interface Restriction {
  /** What hides the rows or values. */
  readonly kind: "row-level-security" | "masking" | "always-encrypted" | "no-permission";
  /** The table that it is on. */
  readonly table: string;
  /** Absent when it concerns the whole table. */
  readonly columns?: readonly string[];
  /** A sentence that says what is hidden. */
  readonly message: string;
  /** How to lift it, such as the GRANT to run. */
  readonly advice: string;
}

/** What Cosmos DB calls a container, by whatever address it is reached. */
export interface ContainerIdentity {
  readonly rid: string;
  readonly accountNames: readonly string[];
}

/** What a run read, for people. It holds no secret. */
export interface SourceDescription {
  readonly server?: string;
  readonly database?: string;
  readonly login?: string;
  /** A mapping's tables, the root first, each with the condition that it was read under. */
  readonly tables?: readonly { readonly name: string; readonly filter?: string }[];
  /** As they were when the run began. */
  readonly restrictions?: readonly Restriction[];
  /** A sentence on the restrictions that the login could not find out about, and how to change that. */
  readonly blindSpot?: string;
  readonly query?: string;
  readonly parameters?: Readonly<Record<string, string | number | boolean | null>>;
  /** Of files or of a Delta table, or the name of a container. */
  readonly path?: string;
  readonly container?: ContainerIdentity;
  /** That of the container. */
  readonly partitionKey?: readonly string[];
}

/** Fingerprints of a pipeline's source section. Each is absent when it needs a variable that is not set. */
export interface SourceIdentity {
  /** All the keys that say what is read and what becomes of it. */
  readonly settings?: string;
  /** The table, query or path alone, which stays the same when a mapping is edited. */
  readonly root?: string;
  /** The server and database, or the storage account and container. */
  readonly address?: string;
}

export interface RunOwner extends SourceIdentity {
  /** Handed on from run to run, so that it outlasts edits of the file. */
  readonly pipelineId: string;
  /** The pipeline file's absolute path. Absent for a pipeline that was given as an object. */
  readonly file?: string;
}

/** `run.json`: written once, before anything else. */
export interface RunHeader {
  readonly runId: string;
  /** One more than that of any run under the prefix when this one began. It orders runs without a clock. */
  readonly sequence: number;
  readonly scope: Scope;
  readonly pipeline: string;
  /** Absent in format 1, and when the pipeline has no source of its own. */
  readonly owner?: RunOwner;
  readonly createdAt: string;
  /** A fingerprint of the settings that were read with, less the keys that only say how to connect or how fast. */
  readonly settings: string;
  /** A fingerprint of what the open source made of those settings. */
  readonly definition: string;
  /** A fingerprint of each part of the definition, such as a field, so that a change can be named. */
  readonly definitionParts?: Readonly<Record<string, string>>;
  /** The database's state before anything was read, from which reconcile tells whether it has changed. */
  readonly changeMarker?: string;
  /** For a run that sync made without reading the whole source: the log's positions that it lies between. */
  readonly positions?: { readonly after?: Json; readonly through?: Json };
  readonly sourceType: string;
  /** Empty for a run of format 1. */
  readonly read: SourceDescription;
  /** The files that `--from` gave in place of the source. */
  readonly from?: string;
  readonly lossyNumbers: "reject" | "string" | "keep";
  readonly shards: number;
  /** The source's own description of each piece of the work. Slice N belongs to shard N modulo `shards`. */
  readonly slices: readonly Json[];
}

const optionalText = z.string().optional();

export const restrictionSchema = z.object({
  kind: z.enum(["row-level-security", "masking", "always-encrypted", "no-permission"]),
  table: z.string(),
  columns: z.array(z.string()).optional(),
  message: z.string(),
  advice: z.string(),
});

export const HEADER_FORMAT: FileFormat<RunHeader> = {
  schema: z.object({
    runId: z.string(),
    sequence: count,
    scope: z.enum(["full", "repair", "changes"]),
    pipeline: z.string(),
    owner: z
      .object({
        pipelineId: z.string(),
        file: optionalText,
        settings: optionalText,
        root: optionalText,
        address: optionalText,
      })
      .optional(),
    createdAt: z.iso.datetime(),
    settings: z.string(),
    definition: z.string(),
    definitionParts: z.record(z.string(), z.string()).optional(),
    changeMarker: optionalText,
    positions: z.object({ after: z.json().optional(), through: z.json().optional() }).optional(),
    sourceType: z.string(),
    read: z.object({
      server: optionalText,
      database: optionalText,
      login: optionalText,
      tables: z.array(z.object({ name: z.string(), filter: optionalText })).optional(),
      restrictions: z.array(restrictionSchema).optional(),
      blindSpot: z.string().optional(),
      query: optionalText,
      path: optionalText,
      container: z.object({ rid: z.string(), accountNames: z.array(z.string()) }).optional(),
      partitionKey: z.array(z.string()).optional(),
    }),
    from: optionalText,
    lossyNumbers: z.enum(["reject", "string", "keep"]),
    shards: positive,
    slices: z.array(z.json()).min(1),
  }),
  migrations: {
    1: (header) => ({ ...header, sequence: 0, scope: "full", read: {} }),
  },
};
