import type { Store } from "../../../shared/storage/store.js";
import type { FilePosition } from "./file-position.js";
import type { Partition } from "./partitions.js";

export interface InputFile {
  /** For messages. */
  readonly name: string;
  readonly bytes: AsyncIterable<Buffer>;
  /** A pipe has none. */
  readonly stored?: { readonly store: Store; readonly path: string };
  readonly partition?: Partition;
  readonly predatesCopyCheck?: boolean;
  readonly position?: FilePosition;
}
