import { type Context, notify, type StageName, type StageProgress } from "../../../shared/context.js";
import type { ProgressEvent } from "../types.js";

interface Totals {
  documents: number;
  totalDocuments: number;
  written: number;
  requestCharge: number;
  /** How many members do not know their total. */
  unknown: number;
}

/** Adds up the progress of a set's members, stage by stage. */
export class SetProgress {
  readonly #context: Context;
  readonly #totals = new Map<StageName, Totals>();

  constructor(context: Context) {
    this.#context = context;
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

    return (event) => {
      const audit = event.type === "result" ? event.result.audit : undefined;
      if (audit) for (const stage of ["load", "verify"] as const) expect(stage, audit.documents);

      if (event.type === "notice") notify(this.#context, `${name}: ${event.message}`);
      if (event.type !== "progress") return;

      const earlier = latest.get(event.stage);
      if (earlier) this.#add(earlier, -1);
      latest.set(event.stage, event);

      const { documents, totalDocuments, written, requestCharge, unknown } = this.#add(event, 1);

      this.#context.report({
        type: "progress",
        stage: event.stage,
        documents,
        totalDocuments: unknown === 0 ? totalDocuments : undefined,
        written: written > 0 ? written : undefined,
        requestCharge: requestCharge > 0 ? requestCharge : undefined,
      });
    };
  }

  #add(
    { stage, documents, totalDocuments, written = 0, requestCharge = 0 }: StageProgress,
    sign: 1 | -1,
  ): Totals {
    const totals = this.#totals.get(stage) ?? {
      documents: 0,
      totalDocuments: 0,
      written: 0,
      requestCharge: 0,
      unknown: 0,
    };
    this.#totals.set(stage, totals);

    totals.documents += sign * documents;
    totals.totalDocuments += sign * (totalDocuments ?? 0);
    totals.written += sign * written;
    totals.requestCharge += sign * requestCharge;
    if (totalDocuments === undefined) totals.unknown += sign;

    return totals;
  }
}
