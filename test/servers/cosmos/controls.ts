import { hash } from "node:crypto";
import { SERVICE_FIELDS } from "./container.js";
import { scanDocument } from "./documents/document-text.js";
import { locate } from "./documents/operations.js";
import { type StoredDocument, textOf } from "./documents/store.js";
import type { DocumentFault, Fault, RandomFaults } from "./faults.js";
import type { Throughput } from "./offer.js";
import { keyOfDocument } from "./partitions/partition-key.js";
import { Refusal } from "./protocol.js";
import type { ScriptFeed } from "./scripts.js";
import { type Settings, withoutUndefined } from "./settings.js";
import type { State, Write } from "./state.js";

export interface ContainerOptions extends Throughput {
  /** A path, a list of paths, or a whole definition. Default: /id, with hash version 2. */
  partitionKey?: string | string[] | object;
  indexingPolicy?: object;
  uniqueKeyPolicy?: object;
  defaultTtl?: number;
  [policy: string]: unknown;
}

const idOf = (stored: StoredDocument): string => JSON.parse(stored.address)[1];

const throughputOf = ({ throughput, maxThroughput }: Throughput) =>
  throughput || maxThroughput ? withoutUndefined({ throughput, maxThroughput }) : undefined;

/** A test's way into the stand-in. Nothing done here is charged, counted or met by a fault. */
export class Controls {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  configure(settings: Partial<Settings>) {
    Object.assign(this.#state.settings, withoutUndefined(settings));
  }

  statistics() {
    return structuredClone(this.#state.statistics.current);
  }

  resetStatistics() {
    this.#state.statistics.reset();
  }

  createDatabase(database: string, shared: Throughput = {}) {
    explained(() => this.#state.account.createDatabase({ id: database }, throughputOf(shared)));
  }

  /** Creates the database if need be. A container of that name is replaced by an empty one with a new _rid. */
  createContainer(database: string, container: string, options: ContainerOptions = {}) {
    const { account } = this.#state;
    const given = options.partitionKey ?? "/id";
    const paths = typeof given === "string" || Array.isArray(given) ? [given].flat() : undefined;
    const partitionKey = paths ? { paths, kind: paths.length > 1 ? "MultiHash" : "Hash", version: 2 } : given;

    explained(() => {
      const owner = account.databases.get(database) ?? account.createDatabase({ id: database });

      owner.containers.delete(container);
      account.createContainer(owner, { ...options, id: container, partitionKey }, throughputOf(options));
    });
  }

  deleteContainer(database: string, container: string) {
    this.#container(database, container).database.containers.delete(container);
  }

  databases() {
    return [...this.#state.account.databases.keys()];
  }

  containers(database: string) {
    return [...(this.#state.account.databases.get(database)?.containers.keys() ?? [])];
  }

  addScript(database: string, container: string, feed: ScriptFeed, script: object) {
    const { scripts, resource } = this.#container(database, container);

    explained(() => scripts.create(feed, script, resource));
  }

  /** Without the service's fields. */
  scripts(database: string, container: string, feed: ScriptFeed) {
    return this.#container(database, container)
      .scripts.list(feed)
      .map(({ _rid, _self, _etag, _ts, ...script }) => script);
  }

  /** The definition, with its own throughput and its ranges; undefined when there is no such container. */
  describe(database: string, container: string): Record<string, any> | undefined {
    const found = this.#state.account.databases.get(database)?.containers.get(container);
    const ranges = found?.ranges.all.map(({ id, min, max }) => ({ id, min: min.key, max: max.key }));

    return found && structuredClone({ ...found.resource, ...found.offer?.provisioned, ranges });
  }

  count(database: string, container: string) {
    return this.#stored(database, container).length;
  }

  /** Sorted by id, without the service's fields. */
  documents(database: string, container: string): any[] {
    return this.texts(database, container).map((text) => {
      const document = JSON.parse(text);

      for (const field of SERVICE_FIELDS) delete document[field];
      return document;
    });
  }

  /** The text of each document exactly as it was received, sorted by id. */
  texts(database: string, container: string) {
    return this.#stored(database, container)
      .map((stored) => ({ stored, order: `${idOf(stored)}\0${stored.address}` }))
      .sort((left, right) => (left.order < right.order ? -1 : 1))
      .map(({ stored }) => textOf(stored));
  }

  /** Equal for containers that hold the same texts. For those that are too large to hand over. */
  digest(database: string, container: string) {
    let sum = 0n;

    for (const stored of this.#stored(database, container))
      sum += hash("sha1", textOf(stored), "buffer").readBigUInt64BE();

    return sum.toString(16);
  }

  /** How often each stored id has been written. */
  writeCounts(database: string, container: string) {
    const counts = new Map<string, number>();

    for (const stored of this.#stored(database, container)) {
      counts.set(idOf(stored), (counts.get(idOf(stored)) ?? 0) + stored.writes);
    }

    return Object.fromEntries(counts);
  }

  /** Writes documents, objects or JSON text, as somebody else would have. */
  plant(database: string, container: string, documents: object | string | (object | string)[]) {
    const found = this.#container(database, container);

    for (const document of [documents].flat()) {
      const json = typeof document === "string" ? document : JSON.stringify(document);
      const resourceBody = JSON.parse(json);
      const text = scanDocument(Buffer.from(json));

      explained(() => {
        const partitionKey = JSON.stringify(keyOfDocument(resourceBody, found.keyPaths));
        const { address, effectiveKey } = locate(
          found,
          { operationType: "Upsert", partitionKey, resourceBody },
          text,
        );

        found.store.put(
          found.store.draft(address, effectiveKey, text, resourceBody.ttl, found.store.get(address)),
        );
      });
    }
  }

  /** Deletes the documents with this id, under whatever partition key. */
  remove(database: string, container: string, id: string) {
    const { store } = this.#container(database, container);

    for (const stored of store.from()) if (idOf(stored) === id) store.delete(stored);
  }

  /** From now on, a document that is written is missing to a read without the session token of that write. */
  lagReplica(database: string, container: string) {
    const found = this.#container(database, container);

    found.replicatedVersion = found.store.version;
  }

  /** Splits the named range, or the widest. */
  split(database: string, container: string, rangeId?: string) {
    const found = this.#container(database, container);

    found.split(rangeId === undefined ? undefined : explained(() => found.ranges.byId(rangeId)));
  }

  /** Splits the range that takes the nth write from now. The rest of that batch gets 410/1002. */
  splitAfterWrites(count: number) {
    this.#atWrite(count, ({ database, container, rangeId }) => this.split(database, container, rangeId));
  }

  inject(fault: Fault) {
    this.#state.faults.plan(fault);
  }

  failDocument(id: string, fault: DocumentFault) {
    this.#state.faults.planForDocument(id, fault);
  }

  throttleDocument(id: string, times: number, retryAfterMs?: number) {
    this.failDocument(id, { status: 429, times, retryAfterMs });
  }

  randomFaults(faults: RandomFaults) {
    this.#state.faults.planAtRandom(faults);
  }

  clearFaults() {
    this.#state.faults.clear();
  }

  /** Calls the listener within each write and delete. Returns the way to stop that. */
  onWrite(listener: (write: Write) => void) {
    this.#state.writeListeners.add(listener);

    return () => void this.#state.writeListeners.delete(listener);
  }

  /** Resolves at the nth write from now. */
  afterWrites(count: number) {
    return new Promise<void>((resolve) => this.#atWrite(count, () => resolve()));
  }

  /** Resolves at the nth write from now, with the id of each and the time at which it came. */
  timeWrites(count: number) {
    const receipts: { id: string; at: number }[] = [];
    const stopListening = this.onWrite(({ id }) => receipts.push({ id, at: Date.now() }));

    return new Promise<typeof receipts>((resolve) =>
      this.#atWrite(count, () => {
        stopListening();
        resolve(receipts);
      }),
    );
  }

  /** Like `afterWrites`, and from then on answers nothing until `release`: the moment to kill a client. */
  holdAfterWrites(count: number) {
    this.#atWrite(count, () => {
      this.#state.isHolding = true;
    });

    return this.afterWrites(count);
  }

  /** Lets held and stalled requests go on. */
  release() {
    this.#state.release();
  }

  #atWrite(count: number, act: (write: Write) => void) {
    let left = count;

    const stopListening = this.onWrite((write) => {
      if (--left > 0) return;

      stopListening();
      act(write);
    });
  }

  #container(database: string, container: string) {
    const found = this.#state.account.databases.get(database)?.containers.get(container);
    if (!found) throw new Error(`The stand-in has no container ${database}/${container}.`);

    return found;
  }

  #stored(database: string, container: string) {
    return [...this.#container(database, container).store.from()];
  }
}

function explained<T>(act: () => T) {
  try {
    return act();
  } catch (error) {
    throw error instanceof Refusal ? new Error(`${error.status}: ${error.message}`) : error;
  }
}
