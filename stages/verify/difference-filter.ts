import { documentKey } from "../../shared/cosmos/document-key.js";
import { readAudit } from "../../shared/run/audit-record.js";
import { type KeyScheme, readKeys } from "../../shared/run/key-file.js";
import type { PastLoad } from "../../shared/run/load-history.js";
import { readPart } from "../../shared/run/parts.js";
import { readAllRejected, rejectedLinesOf } from "../../shared/run/rejected-records.js";
import { type CompleteRun, readManifest, requireComplete } from "../../shared/run/run.js";
import type { FoundDifference } from "../../shared/run/verify-record.js";
import { KeyedSpill } from "../../shared/spill/keyed-spill.js";
import type { Neighbours } from "./neighbours.js";
import type { DocumentName, Verifier } from "./verifier.js";

const REPAIRED = "";
const OF_A_NEIGHBOUR = "-";

/**
 * Takes out the differences that are meant to be there, and that `--fix` must not undo: a document that a later
 * repair wrote, the old document of a rejected record, and a document of another pipeline of the same file.
 */
export class DifferenceFilter {
  readonly #spill: KeyedSpill;
  readonly #rejectedIds = new Set<string>();
  /** How many of the run's lines differ from the target because a repair has replaced their document. */
  repairedLines = 0;

  private constructor(expectedKeys: number) {
    this.#spill = new KeyedSpill(expectedKeys);
  }

  static async open(
    run: CompleteRun,
    repairs: readonly PastLoad[],
    { nameOf, keys }: Verifier,
    signal: AbortSignal,
    neighbours?: Neighbours,
  ): Promise<DifferenceFilter> {
    let documents = neighbours?.expectedKeys ?? 0;
    for (const repair of repairs) documents += (await readManifest(repair.run))?.documents ?? 0;

    const filter = new DifferenceFilter(documents);

    try {
      for (const one of [run, ...(neighbours?.runs ?? [])]) await filter.#addRejected(one, nameOf, signal);
      if (neighbours && keys) await filter.#addNeighbours(neighbours, keys, signal);

      for (const repair of repairs) await filter.#addRepair(repair, nameOf, signal);
      return filter;
    } catch (error) {
      await filter.dispose();
      throw error;
    }
  }

  add(differences: readonly FoundDifference[]): Promise<void> {
    for (const difference of differences) {
      const isOldDocument = difference.kind === "extra" && this.#rejectedIds.has(difference.id);
      if (!isOldDocument) this.#spill.add(keyOf(difference), JSON.stringify(difference));
    }

    return this.#spill.spillIfFull();
  }

  /** Call once, after the last `add`. */
  async *remaining(signal: AbortSignal): AsyncIterable<FoundDifference[]> {
    for await (const bucket of this.#spill.buckets(signal)) {
      const repaired = new Set<string>();
      const ofNeighbours = new Set<string>();

      for await (const entries of bucket) {
        const remaining: FoundDifference[] = [];

        for (const [key, value] of entries) {
          if (value === REPAIRED || value === OF_A_NEIGHBOUR) {
            (value === REPAIRED ? repaired : ofNeighbours).add(key);
            continue;
          }

          const difference: FoundDifference = JSON.parse(value);
          if (difference.kind === "extra" && ofNeighbours.has(key)) continue;

          if (!repaired.has(key) || difference.kind === "missing") remaining.push(difference);
          else if (difference.kind === "different") this.repairedLines++;
        }

        yield remaining;
      }
    }
  }

  dispose(): Promise<void> {
    return this.#spill.dispose();
  }

  async #addRejected(run: CompleteRun, nameOf: Verifier["nameOf"], signal: AbortSignal): Promise<void> {
    for await (const entries of readAllRejected(run, signal)) {
      for (const name of entries.map(({ record }) => nameOf(record)))
        if (name) this.#rejectedIds.add(name.id);
    }
  }

  async #addNeighbours(neighbours: Neighbours, scheme: KeyScheme, signal: AbortSignal): Promise<void> {
    const add = (key: string): void => this.#spill.add(key, OF_A_NEIGHBOUR);

    for (const run of neighbours.runs) {
      for (const part of run.manifest.parts) {
        for await (const keys of readKeys(run, part, scheme, signal)) {
          for (const { key } of keys) if (key) add(key);
          await this.#spill.spillIfFull();
        }
      }
    }

    await neighbours.listOlderKeys({ add, spillIfFull: () => this.#spill.spillIfFull() }, signal);
  }

  async #addRepair({ run, load }: PastLoad, nameOf: Verifier["nameOf"], signal: AbortSignal): Promise<void> {
    const repair = await requireComplete(run);
    const rejectedIn = await rejectedLinesOf(repair, await readAudit(run, load.rules), load);

    for (const part of repair.manifest.parts) {
      const rejected = await rejectedIn(part);

      for await (const { firstLine, lines } of readPart(repair, part, signal)) {
        for (const [offset, line] of lines.entries()) {
          const name = rejected.has(firstLine + offset) ? undefined : nameOf(line);
          if (name) this.#spill.add(keyOf(name), REPAIRED);
        }

        await this.#spill.spillIfFull();
      }
    }
  }
}

function keyOf({ id, partitionKey = [] }: DocumentName): string {
  return documentKey(id, partitionKey);
}
