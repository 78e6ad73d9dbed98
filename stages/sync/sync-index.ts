import { forEachConcurrently } from "../../shared/concurrency.js";
import type { LedgerEntry } from "../../shared/cosmos/ledger/ledger-entry.js";
import { sumOf } from "../../shared/sum-of.js";
import { type ChildKey, groupOf, type RootKey } from "../../shared/sync/syncable.js";
import { childKeys, documentKeys, type Place, placeKeys, type Root, recordKeys } from "./index-keys.js";
import type { SyncArea } from "./sync-area.js";
import type { MemberState, SyncState } from "./sync-state.js";
import { SegmentFiles } from "./table/segment-files.js";
import { type Row, SortedTable } from "./table/sorted-table.js";

/** What the index knows of one record. */
export interface IndexedRecord extends Root {
  /** Tells it from the other records of its root. */
  readonly number: number;
  /** Its document's key. A rejected record has those of the old documents that are kept for it too. */
  readonly keys: readonly string[];
  readonly children: readonly ChildKey[];
  readonly isRejected: boolean;
}

export interface IndexedDocument extends Place {
  /** Undefined when the container holds nothing of ours under the key. */
  held?: { readonly member: number; readonly entry: LedgerEntry };
  readonly claimants: Root[];
}

const TABLES = ["rows", "changed", "rejected", "vanished", "spared", "retry"] as const;

/** What sync knows of the target. Changes to it count for nothing until `commit`. */
export class SyncIndex {
  /** Records, children and documents: see `index-keys.ts`. */
  readonly rows: SortedTable;
  /** By member and group: the roots and lines that take the place of the base run's. */
  readonly changed: SortedTable;
  /** By the key that it has in `rows`: each record that is rejected now. */
  readonly rejected: SortedTable;
  /** The places of documents that may have to be deleted. */
  readonly vanished: SortedTable;
  /** The places of documents that a full pass kept for rejected records, without knowing for which. */
  readonly spared: SortedTable;
  /** Roots to rebuild once the cycle's deletes are done, whatever the log says. */
  readonly retry: SortedTable;

  readonly area: SyncArea;
  readonly #files: SegmentFiles;
  readonly #containers: readonly number[];
  readonly #documents: number[];
  readonly #rejected: number[];
  #state: SyncState;

  private constructor(area: SyncArea, state: SyncState, files: SegmentFiles) {
    const table = (name: (typeof TABLES)[number]): SortedTable => new SortedTable(files, state.tables[name]);

    this.rows = table("rows");
    this.changed = table("changed");
    this.rejected = table("rejected");
    this.vanished = table("vanished");
    this.spared = table("spared");
    this.retry = table("retry");

    this.area = area;
    this.#files = files;
    this.#state = state;
    this.#documents = state.members.map(({ documents }) => documents);
    this.#containers = state.members.map(({ targetKey }) =>
      state.members.findIndex((other) => other.targetKey === targetKey),
    );
    this.#rejected = state.members.map(({ rejected }) => rejected);
  }

  static async open(area: SyncArea, state: SyncState, signal: AbortSignal): Promise<SyncIndex> {
    const files = new SegmentFiles(area.folder, "index", signal);
    await files.list();

    return new SyncIndex(area, state, files);
  }

  get state(): SyncState {
    return this.#state;
  }

  get hasRejected(): boolean {
    return this.#rejected.some((count) => count > 0);
  }

  countRejected(member: number, change: number): void {
    this.#rejected[member] = (this.#rejected[member] ?? 0) + change;
  }

  member(member: number): MemberState {
    return this.#state.members[member] as MemberState;
  }

  /** A container has the number of the first member that loads into it. */
  containerOf(member: number): number {
    return this.#containers[member] as number;
  }

  documentsIn(container: number): number {
    return sumOf(this.#documents.entries(), ([member, own]) =>
      this.containerOf(member) === container ? own : 0,
    );
  }

  /** The records of the roots' groups. */
  async findRecords(roots: readonly Root[]): Promise<IndexedRecord[]> {
    const rows = await this.rows.find(
      roots.map(({ member, root }) => recordKeys.prefix(member, groupOf(root))),
    );

    return rows.map(([key, value]) => {
      const [keys, children, isRejected] = JSON.parse(value);

      return {
        ...recordKeys.parse(key),
        number: recordKeys.numberOf(key),
        keys,
        children,
        isRejected: isRejected === 1,
      };
    });
  }

  /** The rows that stand for a record in the table `rows`. */
  rowsOf(record: IndexedRecord): Row[] {
    const { member, number, keys, children, isRejected } = record;
    const container = this.containerOf(member);

    return [
      [recordKeys.of(record, number), JSON.stringify([keys, children, Number(isRejected)])],
      ...keys.map((key): Row => [documentKeys.claim({ container, key }, record), ""]),
      ...children.map((child): Row => [childKeys.of(record, child), ""]),
    ];
  }

  async *findOwners(member: number, children: readonly ChildKey[]): AsyncIterable<RootKey[]> {
    for await (const rows of this.rows.scan(children.map((child) => childKeys.prefix(member, child)))) {
      yield rows.map(([key]) => childKeys.rootOf(key));
    }
  }

  /** One for each place, by its `placeKeys` key. */
  async findDocuments(places: readonly Place[]): Promise<Map<string, IndexedDocument>> {
    const found = new Map(
      places.map((place) => [placeKeys.of(place), { ...place, claimants: [] } as IndexedDocument]),
    );

    for await (const documents of this.#scanDocuments(places.map(documentKeys.ledger))) {
      for (const document of documents) found.set(placeKeys.of(document), document);
    }

    return found;
  }

  allDocuments(): AsyncIterable<IndexedDocument[]> {
    return this.#scanDocuments([documentKeys.ALL]);
  }

  /** Sets the document's ledger entry, or without one forgets the document. */
  hold(document: IndexedDocument, member: number, entry: LedgerEntry | undefined): void {
    const before = document.held;
    if (before?.entry === entry && (!before || before.member === member)) return;

    if (before) this.#count(before.member, -1);
    if (entry !== undefined) this.#count(member, 1);

    document.held = entry === undefined ? undefined : { member, entry };
    this.rows.put(documentKeys.ledger(document), entry === undefined ? null : `${member} ${entry}`);
  }

  /** Stores a change of the state, and nothing of the tables. */
  async note(change: Partial<SyncState>): Promise<void> {
    this.#state = await this.area.save({ ...this.#state, ...change });
  }

  async commit(change: Partial<SyncState> = {}): Promise<void> {
    const tables: Record<string, SyncState["tables"][string]> = {};

    await forEachConcurrently(TABLES, TABLES.length, undefined, async (name) => {
      tables[name] = await this[name].flush();
    });

    const members = this.#state.members.map((member, number) => ({
      ...member,
      documents: this.#documents[number] ?? 0,
      rejected: this.#rejected[number] ?? 0,
    }));

    await this.note({ tables, members, ...change });
    await this.#files.removeAllBut(Object.values(tables).flat());
  }

  #count(member: number, change: number): void {
    this.#documents[member] = (this.#documents[member] ?? 0) + change;
  }

  async *#scanDocuments(prefixes: readonly string[]): AsyncIterable<IndexedDocument[]> {
    let open: IndexedDocument | undefined;

    for await (const rows of this.rows.scan(prefixes)) {
      const whole: IndexedDocument[] = [];

      for (const [key, value] of rows) {
        const { place, claimant } = documentKeys.parse(key);

        if (open?.key !== place.key || open.container !== place.container) {
          if (open) whole.push(open);
          open = { ...place, claimants: [] };
        }

        if (claimant) open.claimants.push(claimant);
        else open.held = { member: Number.parseInt(value, 10), entry: value.slice(value.indexOf(" ") + 1) };
      }

      yield whole;
    }

    if (open) yield [open];
  }
}
