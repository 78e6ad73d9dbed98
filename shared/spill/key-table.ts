const FIRST_SLOTS = 1024;

/** Numbers distinct keys from 0, like a Map from key to index, but takes them as bytes and makes no strings. */
export class KeyTable {
  /** An open-addressing table of indexes plus one, at most half full. */
  #slots = new Int32Array(FIRST_SLOTS);
  readonly #hashes: number[] = [];
  /** Where each key begins in `#keys`, and where the next will. */
  readonly #starts: number[] = [0];
  #keys = Buffer.allocUnsafe(16 * FIRST_SLOTS);

  get size(): number {
    return this.#hashes.length;
  }

  /** The key's index. A new key gets the next one. */
  add(source: Buffer, start: number, end: number): number {
    const hash = hashOf(source, start, end);
    const mask = this.#slots.length - 1;
    let slot = hash & mask;

    for (; this.#slots[slot] !== 0; slot = (slot + 1) & mask) {
      const index = (this.#slots[slot] as number) - 1;
      if (this.#hashes[index] === hash && this.#holds(index, source, start, end)) return index;
    }

    this.#store(source, start, end);
    this.#slots[slot] = this.#hashes.push(hash);
    if (2 * this.size > mask) this.#grow();

    return this.size - 1;
  }

  keyAt(index: number): string {
    return this.#keys.toString("utf8", this.#starts[index], this.#starts[index + 1]);
  }

  #holds(index: number, source: Buffer, start: number, end: number): boolean {
    const keys = this.#keys;
    let stored = this.#starts[index] as number;
    if (this.#starts[index + 1] !== stored + end - start) return false;

    for (let at = start; at < end; at++) if (keys[stored++] !== source[at]) return false;
    return true;
  }

  #store(source: Buffer, start: number, end: number): void {
    let used = this.#starts[this.size] as number;
    const needed = used + end - start;
    if (needed > this.#keys.length) this.#keys = Buffer.concat([this.#keys], 2 * needed);

    const keys = this.#keys;
    for (let at = start; at < end; at++) keys[used++] = source[at] as number;
    this.#starts.push(used);
  }

  #grow(): void {
    const slots = new Int32Array(4 * this.#slots.length);
    const mask = slots.length - 1;

    for (let index = 0; index < this.size; index++) {
      let slot = (this.#hashes[index] as number) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;

      slots[slot] = index + 1;
    }

    this.#slots = slots;
  }
}

/** Not the hash that sorts keys into buckets, since all the keys of a bucket share some bits of that. */
function hashOf(source: Buffer, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (source[at] as number), 0x2c1b3c6d);

  return (hash ^ (hash >>> 16)) >> 1;
}
