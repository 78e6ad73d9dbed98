// Gives commands to the product, and judges what they leave in the container.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { cat, extract, run, StoppedError, verify } from "../../pipelines/index.js";
import { syncDrop, syncSetup } from "../../pipelines/library/sync/manage.js";
import { sync } from "../../pipelines/library/sync/sync.js";
import { sqlSourceSchema } from "../../shared/pipeline/sql-source.js";
import { LazySource } from "../../stages/extract/open-source.js";
import { streamDocuments } from "../../stages/extract/stream-documents.js";
import { type Kill, runUntil } from "../model/kill.js";
import type { Controls } from "../servers/cosmos.js";
import { collect, testContext } from "../support/context.js";
import { tempFolder } from "../support/folders.js";
import type { LiveDatabase } from "./live-databases.js";

const CONTAINER = "items";
const CATCH_UP_MILLIS = 15_000;

/** The tables are so small that they may lose any share of their rows. */
const ALLOW = ["shrink", "empty-run", "small-run"];

export class World {
  readonly folder = tempFolder();
  /** Set by whatever calls for a full pass, and cleared when sync has caught up with it. */
  mayPassFully = true;
  /** While it is set, a command that is run once may give up. */
  mayFail = false;
  hasTruncated = false;
  /** Called before and after each cycle. */
  onReading = () => {};

  readonly #name: string;
  readonly #sources: object[];
  readonly #readers: { settings: any; lazy: LazySource }[];
  readonly #pipeline: any;
  #complaint: string | undefined;

  constructor(
    seed: number,
    sources: object[],
    readonly database: LiveDatabase,
    readonly cosmos: { connectionString: string; standIn: Controls },
    readonly note: (event: string, detail?: string) => void,
  ) {
    const { type, connectionString } = database;
    this.#name = `seed${seed}`;
    this.#sources = sources.map((source) => ({ type, connection: connectionString, ...source }));

    this.#readers = this.#sources
      .map((source) => sqlSourceSchema.parse({ ...source, pageSize: 100 }))
      .map((settings) => ({ settings, lazy: new LazySource(settings, testContext()) }));

    const target = {
      type: "cosmos",
      connection: cosmos.connectionString,
      database: this.#name,
      container: CONTAINER,
      partitionKey: "/region",
      deleteMissing: true,
      maxDeletePercent: 100,
    };
    const [a, b] = this.#sources.map((source) => ({
      source,
      target,
      reconcile: seed % 5 === 0 ? "report" : "off",
    }));

    this.#pipeline = {
      name: this.#name,
      staging: { folder: this.folder, partBytes: 4000 },
      sync: { everySeconds: 0.05 },
      ...(b ? { pipelines: { a, b } } : a),
    };
  }

  async setUp() {
    await this.database.execute(await syncSetup(this.#pipeline, {}));
  }

  async tearDown() {
    await syncDrop(this.#pipeline, {});
    this.cosmos.standIn.deleteContainer(this.#name, CONTAINER);
  }

  async close() {
    for (const { lazy } of this.#readers) await lazy.close();
  }

  syncOnce(kill?: Kill) {
    return this.#give("sync --once", kill, (options) =>
      sync(this.#pipeline, { ...options, once: true, allow: ALLOW }),
    );
  }

  /** Syncs until the work is done, or the kill comes. The work is given a way to wait until sync has caught up. */
  async syncDuring(work: (catchUp: () => Promise<void>) => Promise<void>, kill?: Kill) {
    const stop = new AbortController();
    let hasEnded = false;

    const syncing = this.#give("sync", kill, async (options) => {
      const signal = AbortSignal.any([options.signal, stop.signal]);

      await assert.rejects(sync(this.#pipeline, { ...options, signal, allow: ALLOW }), (error) => {
        if (signal.aborted) return true;
        throw new Error(`Sync must go on until it is stopped. It said: ${(error as Error).message}`, {
          cause: error,
        });
      });
    }).finally(() => {
      hasEnded = true;
    });

    const catchUp = async () => {
      const expected = await this.#readSources();
      const deadline = Date.now() + CATCH_UP_MILLIS;
      const isEqual = () => this.#texts().join("\n") === expected.join("\n");

      while (!hasEnded && !isEqual() && Date.now() < deadline) await sleep(10);
      if (!hasEnded) this.#assertHolds(expected);
    };

    await allDone([syncing, work(catchUp).finally(() => stop.abort())]);
  }

  run(kill?: Kill) {
    return this.#give("run", kill, (options) => run(this.#pipeline, { ...options, allow: ALLOW }));
  }

  async verify(kill?: Kill) {
    const result = await this.#give("verify --extra", kill, (options) =>
      verify(this.#pipeline, { ...options, extra: true }),
    );

    assert(!result || result.ok, `Verify must agree with sync: ${JSON.stringify(result)}`);
  }

  /** For a time when nothing writes, and nothing fails. */
  async checkQuietPoint() {
    const result = await this.syncOnce();

    assert(result?.ok, `No record is at fault: ${JSON.stringify(result)}`);
    this.#assertHolds(await this.#readSources());
    this.mayPassFully = false;
  }

  async checkAgainstFreshExtract() {
    const lines: string[] = [];

    for (const source of this.#sources) {
      const fresh: any = { name: "fresh", source, staging: { folder: tempFolder() } };

      await extract(fresh);
      lines.push(...(await collect(cat(fresh))));
    }

    this.#assertHolds(lines.sort());
  }

  /** Undefined when the command was killed, or gave up as it may. */
  async #give<T>(command: string, kill: Kill | undefined, call: (options: any) => Promise<T>) {
    let passes = 0;
    let lastNotice = "";

    const onProgress = (event) => {
      if (event.type === "notice") {
        lastNotice = event.message;
        this.note("notice", event.message);
      }

      // A full pass waits for a late commit, which must not wait for the pass in turn.
      if (event.state === "following" || event.state === "full-pass") this.onReading();

      // Trying again would hide a fault of the product's own, as a full pass would.
      if (event.state === "retrying" && !this.mayFail && !this.mayPassFully)
        this.#complaint ??= `Nothing had gone wrong. ${lastNotice}`;

      const totals = event.type === "sync" ? event : event.result?.sync;
      if (!(totals?.fullPasses > passes || totals?.state === "full-pass")) return;

      if (totals.fullPasses > passes) this.note("full pass");
      passes = totals.fullPasses;
      if (!this.mayPassFully) this.#complaint ??= `Nothing called for a full pass. ${lastNotice}`;
    };

    this.note(command, kill && JSON.stringify(kill));

    const outcome = await runUntil(kill, this.folder, (signal) => call({ signal, onProgress })).catch(
      (error) => {
        if (!this.mayFail || !(error instanceof StoppedError)) throw error;

        this.note("gave up", error.message);
      },
    );

    if (outcome === "killed") this.note("killed");
    assert.equal(this.#complaint, undefined, this.#complaint);

    return outcome === "killed" ? undefined : (outcome as T | undefined);
  }

  /** The sources stay open, since opening one costs more than reading it. After a TRUNCATE they must be opened anew. */
  async #readSources() {
    if (this.hasTruncated) await this.close();
    this.hasTruncated = false;

    const lines: string[] = [];

    for (const { settings, lazy } of this.#readers) {
      const shape = { ...settings, keepFittingIds: false };
      lines.push(
        ...((await collect(streamDocuments(await lazy.open(), shape, testContext()))).flat() as string[]),
      );
    }

    return lines.sort();
  }

  #texts() {
    const { standIn } = this.cosmos;

    return standIn.containers(this.#name).includes(CONTAINER)
      ? standIn.texts(this.#name, CONTAINER).sort()
      : [];
  }

  #assertHolds(expected: string[]) {
    const texts = this.#texts();
    const lacking = expected.filter((line) => !texts.includes(line)).map((line) => `lacks ${line}`);
    const extra = texts.filter((text) => !expected.includes(text)).map((text) => `has   ${text}`);

    assert.deepEqual(
      texts,
      expected,
      ["The container must equal the source.", ...lacking, ...extra].join("\n"),
    );
    this.note("found equal", `${texts.length} documents`);
  }
}

/** Unlike Promise.all, it leaves nothing running when one fails. */
export async function allDone(work: Promise<unknown>[]) {
  for (const outcome of await Promise.allSettled(work))
    if (outcome.status === "rejected") throw outcome.reason;
}
