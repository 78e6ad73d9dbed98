import { type Context, notify, type StageName, type StageProgress } from "../../../shared/context.js";
import type { ProgressEvent } from "../types.js";

interface Totals {
  documents: number;
  totalDocuments: number;
  saved: number;
  written: number;
  requestCharge: number;
  /** How many members have given their total. */
  known: number;
  /** How many members save their work as they go. */
  saving: number;
}

/** Adds up the progress of a set's members, stage by stage. */
export class SetProgress {
  readonly #context: Context;
  readonly #members: number;
  readonly #totals = new Map<StageName, Totals>();

  /** A stage has a total only once each of the `members` has given its own. */
  constructor(context: Context, members: number) {
    this.#context = context;
    this.#members = members;
  }

  /** A member's run and result are not passed on: the set reports its own. */
  listenerFor(name: string): (event: ProgressEvent) => void {
    const latest = new Map<StageName, StageProgress>();

    // A member that waits for its turn is part of the total already.
    const expect = (stage: StageName, totalDocuments: number): void => {
      if (latest.has(stage)) return;

      const waiting = { type: "progress", stage, documents: 0, totalDocuments } as const;
      latest.set(stage, waiting);
      this.#add(waiting, 1);
    };

    const update = (event: StageProgress): void => {
      const earlier = latest.get(event.stage);
      if (earlier) this.#add(earlier, -1);
      latest.set(event.stage, event);

      const { documents, totalDocuments, saved, written, requestCharge, known, saving } = this.#add(event, 1);

      this.#context.report({
        type: "progress",
        stage: event.stage,
        documents,
        totalDocuments: known === this.#members ? totalDocuments : undefined,
        saved: saving > 0 ? saved : undefined,
        written: written > 0 ? written : undefined,
        requestCharge: requestCharge > 0 ? requestCharge : undefined,
      });
    };

    // A finished load is not done again, even where it is saved only as a whole.
    const finishLoad = (): void => {
      const load = latest.get("load");
      if (!load || load.saved === load.totalDocuments) return;

      update({ ...load, documents: load.totalDocuments ?? load.documents, saved: load.totalDocuments });
    };

    return (event) => {
      const { audit, load } = event.type === "result" ? event.result : {};
      if (audit) {
        // An audit that was done before is not read again, and so reports nothing.
        expect("audit", 0);
        for (const stage of ["load", "verify"] as const) expect(stage, audit.documents);
      }

      if (load && !load.dryRun) finishLoad();

      if (event.type === "notice") notify(this.#context, `${name}: ${event.message}`);
      if (event.type === "progress") update(event);
    };
  }

  #add(
    { stage, documents, totalDocuments, saved, written = 0, requestCharge = 0 }: StageProgress,
    sign: 1 | -1,
  ): Totals {
    const totals = this.#totals.get(stage) ?? {
      documents: 0,
      totalDocuments: 0,
      saved: 0,
      written: 0,
      requestCharge: 0,
      known: 0,
      saving: 0,
    };
    this.#totals.set(stage, totals);

    totals.documents += sign * documents;
    totals.totalDocuments += sign * (totalDocuments ?? 0);
    totals.saved += sign * (saved ?? 0);
    totals.written += sign * written;
    totals.requestCharge += sign * requestCharge;
    if (totalDocuments !== undefined) totals.known += sign;
    if (saved !== undefined) totals.saving += sign;

    return totals;
  }
}
