/** How far into a file its records have come, in the bytes that are stored. */
export class FilePosition {
  readonly #size: number;
  #bytesTaken = 0;
  #rows: number | undefined;

  constructor(size: number) {
    this.#size = size;
  }

  async *follow(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const chunk of chunks) {
      this.#bytesTaken += chunk.length;
      yield chunk;
    }
  }

  /** A Parquet file is not read from its first byte to its last, but says how many rows it has. */
  setRowCount(rows: number): void {
    this.#rows = rows;
  }

  after(records: number): number {
    return this.#rows ? (this.#size * records) / this.#rows : this.#bytesTaken;
  }
}
