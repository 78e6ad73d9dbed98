// Writes to the source as an application would: two connections, whose transactions overlap.

import { setTimeout as sleep } from "node:timers/promises";
import type { Table } from "../stages/extract/tables/random/random-case.js";
import type { Changes } from "./changes.js";
import type { LiveDatabase, Writer } from "./live-databases.js";

interface Transaction {
  statements: string[];
  waitMillis: number;
  openMillis: number;
  end: "COMMIT" | "ROLLBACK" | "late";
}

/** Long enough for a cycle to read the log. */
const LATE_MILLIS = 150;

export class Application {
  constructor(
    readonly database: LiveDatabase,
    readonly changes: Changes,
    readonly note: (event: string, detail?: string) => void,
  ) {}

  async commit(statements: string[]) {
    if (statements.length > 0)
      await this.#run(this.database.writers[0]!, { statements, waitMillis: 0, openMillis: 0, end: "COMMIT" });
  }

  /**
   * Each connection has tables of its own, so the outcome does not depend on the order of the commits.
   * With `isSlow` the transactions take about as long as a few cycles do.
   */
  async work(isSlow: boolean) {
    const { dice, example } = this.changes;
    const { writers } = this.database;
    const owners = example.tables.map(() => dice.pick(writers));

    const plans = writers.map((writer) => {
      const tables = example.tables.filter((_, index) => owners[index] === writer);
      return tables.length > 0 ? dice.several(1, 4, () => this.#draw(writer, tables, isSlow)) : [];
    });

    await Promise.all(
      plans.map(async (plan, index) => {
        for (const transaction of plan) await this.#run(writers[index]!, transaction);
      }),
    );
  }

  /** `meanwhile` runs while the log has the commit, and no read sees it. */
  async commitLate(meanwhile: () => Promise<unknown>) {
    const { dice, example } = this.changes;
    const [writer] = this.database.writers;
    const statements = dice.several(4, 8, () => this.changes.draw(dice.pick(example.tables))).flat();

    await this.#run(writer, { statements, waitMillis: 0, openMillis: 0, end: "late" }, meanwhile);
  }

  #draw(writer: Writer, tables: Table[], isSlow: boolean): Transaction {
    const { dice } = this.changes;
    const before = tables.map(({ rows }) => rows);
    const statements = dice.several(1, 4, () => this.changes.draw(dice.pick(tables))).flat();

    const isLate = isSlow && writer.commitLate && dice.chance(0.2);
    const end = dice.chance(0.1) ? "ROLLBACK" : isLate ? "late" : "COMMIT";
    if (end === "ROLLBACK") for (const [index, table] of tables.entries()) table.rows = before[index]!;

    const millis = () => (isSlow ? dice.pick([0, 5, 20, 60]) : 0);
    return { statements, waitMillis: millis(), openMillis: millis(), end };
  }

  async #run(
    writer: Writer,
    { statements, waitMillis, openMillis, end }: Transaction,
    meanwhile = (): Promise<unknown> => sleep(LATE_MILLIS),
  ) {
    await sleep(waitMillis);
    await writer.execute(["BEGIN TRANSACTION", ...statements].join(";\n"));
    await sleep(openMillis);

    await (end === "late" ? writer.commitLate!(meanwhile) : writer.execute(end));
    this.note(
      end === "late" ? "late commit" : end.toLowerCase(),
      statements.map((sql) => `\n    ${sql}`).join(""),
    );
  }
}
