export interface StoredFile {
  /** From the store's root, with `/` between folders. */
  readonly path: string;
  readonly bytes: number;
  /** Milliseconds since 1970, by the store's clock. */
  readonly modifiedAt: number;
}

/** A file that nobody can see until it is committed, and that then appears whole. */
export interface FileWriter {
  write(chunk: Buffer): Promise<void>;
  commit(): Promise<void>;
  /** Never throws. */
  discard(): Promise<void>;
}

export interface ReadOptions {
  /**
   * Lets a chunk be overwritten once the next is asked for. A new buffer for each chunk makes V8 collect the whole heap
   * again and again, which is a fifth of the work of a reader that allocates little else.
   */
  readonly reuseChunks?: boolean;
}

/** Files in a local folder or in Blob Storage. Transient faults are retried; the rest become `StoppedError`s. */
export interface Store {
  /** Where a path is, for messages. Holds no secret. */
  describe(path: string): string;
  /** Throws `MissingFileError` when there is no such file. */
  read(path: string, signal?: AbortSignal, options?: ReadOptions): AsyncIterable<Buffer>;
  /** Fewer bytes than `length` only where the file ends. Throws `MissingFileError` like `read`. */
  readRange(path: string, offset: number, length: number, signal?: AbortSignal): Promise<Buffer>;
  /** Undefined when there is no such file. */
  stat(path: string): Promise<StoredFile | undefined>;
  /** Replaces any file of that name when committed. */
  openWriter(path: string): FileWriter;
  /** Writes the file unless it exists, atomically, and says whether it did. Make the text unique to the caller. */
  create(path: string, text: string): Promise<boolean>;
  /** Every file below the folder (`""` for the root), in no set order. A missing folder is empty. */
  list(folder: string): AsyncIterable<StoredFile>;
  /** The names of the folders directly inside the folder. */
  folders(folder: string): Promise<string[]>;
  /** A missing file is no error. */
  remove(path: string): Promise<void>;
  removeFolder(folder: string): Promise<void>;
}
