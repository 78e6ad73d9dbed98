// Draws random changes as SQL, and keeps the case's rows in step with them.

import type { DatabaseType } from "../stages/extract/tables/databases.js";
import type { Column, Row, Table } from "../stages/extract/tables/random/random-case.js";
import { literal, quote } from "../stages/extract/tables/random/written-case.js";
import type { Dice } from "./dice.js";
import type { SyncCase } from "./sync-case.js";

type Values = [Column, string | null][];

export class Changes {
  /** Numbers and labels are never used twice, unless a change means to. */
  #counter = 1000;

  constructor(
    readonly example: SyncCase,
    readonly type: DatabaseType,
    readonly dice: Dice,
  ) {}

  /** No statement when the draw would break a key. */
  draw(table: Table): string[] {
    const { dice } = this;
    if (table.rows.length < 3) return this.#insert(table);

    const row = dice.pick(table.rows);
    const set = (values: Values) => this.#update(table, row, values);

    const anywhere = [
      () => this.#insert(table),
      () => this.#delete(table, row),
      () => [
        ...this.#delete(table, row),
        ...this.#insert(
          table,
          table.key.map((column) => [column, row.get(column)!]),
        ),
      ],
      () => set([this.#randomValue(table, dice.pick(table.columns))]),
      () => set([this.#randomValue(table, dice.pick(table.columns))]),
      () => set([this.#randomValue(table, dice.pick(table.key))]),
      () => set(this.#respelt(table, row)),
      () => set(this.#links(table)),
      () => set(this.#links(table).slice(0, dice.between(1, 3))),
    ];

    const { label } = this.example.own;
    const own = Object.values(this.example.own);
    const other = dice.pick(table.rows.filter((each) => each !== row));

    const atRoot = [
      () => set([this.#randomValue(table, dice.pick(own))]),
      () => set([this.#randomValue(table, dice.pick(own))]),
      () => [...set([[label, other.get(label)!]]), ...this.#update(table, other, [[label, row.get(label)!]])],
      () => [...this.#delete(table, other), ...set([[label, other.get(label)!]])],
    ];

    return dice.pick(table === this.example.root ? [...anywhere, ...atRoot] : anywhere)();
  }

  /** Some rows come back afterwards. */
  truncate(table: Table): string[] {
    const kept = table.rows.filter(() => this.dice.chance(0.7));
    table.rows = [];

    return [`TRUNCATE TABLE ${quote(table)}`, ...kept.flatMap((row) => this.#insert(table, [...row]))];
  }

  /** Leaves a root without an id, or with that of another. */
  spoil(): string[] {
    const { root, own } = this.example;
    if (root.rows.length === 0) return [];

    const other = this.dice.pick(root.rows);
    const twin: Values = [own.label, own.region].map((column) => [column, other.get(column)!]);

    return this.#update(root, this.dice.pick(root.rows), this.dice.chance(0.5) ? twin : [[own.label, null]]);
  }

  /** The roots that have no label, or one that another root has. Which of two it gives is left to chance. */
  spoiled(): Row[] {
    const { root, own } = this.example;
    const rows = this.dice.chance(0.5) ? root.rows : root.rows.toReversed();
    const labels = rows.map((row) => row.get(own.label));

    return rows.filter((_, index) => labels[index] === null || labels.indexOf(labels[index]) < index);
  }

  mend(): string[] {
    const { root, own } = this.example;

    return this.spoiled().flatMap((row) =>
      this.dice.chance(0.3)
        ? this.#delete(root, row)
        : this.#update(root, row, [this.#randomValue(root, own.label)]),
    );
  }

  #randomValue(table: Table, column: Column): Values[number] {
    const { values } = column.kind;
    if (values.length === 0) return [column, String(++this.#counter)];

    const mayBeNull = !table.key.includes(column) && !Object.values(this.example.own).includes(column);
    return [column, mayBeNull && this.dice.chance(0.15) ? null : this.dice.pick(values)];
  }

  /** Points each of the table's links at some row that exists. */
  #links(table: Table): Values {
    return this.example.references
      .filter(({ from, to }) => from === table && to.rows.length > 0)
      .flatMap(({ to, pairs }) => {
        const referred = this.dice.pick(to.rows);
        return pairs.map(([own, other]): Values[number] => [own, referred.get(other)!]);
      });
  }

  /** The same key to SQL Server, and another to PostgreSQL. */
  #respelt({ key }: Table, row: Row): Values {
    return key.map((column) => {
      const spellings = column.kind.values.filter(
        (value) => weight(column, value) === weight(column, row.get(column)!),
      );
      return [column, this.dice.pick(spellings)];
    });
  }

  #insert(table: Table, given: Values = []): string[] {
    const random = table.columns.map((column) => this.#randomValue(table, column));
    const row: Row = new Map([...random, ...this.#links(table), ...given]);
    if (hasKey(table.rows, table, row)) return [];

    table.rows = [...table.rows, row];
    return [
      `INSERT INTO ${quote(table)} VALUES (${table.columns.map((column) => literal(row.get(column), this.type, column))})`,
    ];
  }

  #update(table: Table, row: Row, values: Values): string[] {
    const changed: Row = new Map([...row, ...values]);
    const others = table.rows.filter((each) => each !== row);
    if (values.length === 0 || hasKey(others, table, changed)) return [];

    table.rows = [...others, changed];
    const assignments = this.#equalities(
      values.map(([column]) => column),
      changed,
    );

    return [`UPDATE ${quote(table)} SET ${assignments.join(", ")} ${this.#where(table, row)}`];
  }

  #delete(table: Table, row: Row): string[] {
    table.rows = table.rows.filter((each) => each !== row);

    return [`DELETE FROM ${quote(table)} ${this.#where(table, row)}`];
  }

  #where({ key }: Table, row: Row) {
    return `WHERE ${this.#equalities(key, row).join(" AND ")}`;
  }

  #equalities(columns: Column[], row: Row) {
    return columns.map((column) => `${quote(column)} = ${literal(row.get(column), this.type, column)}`);
  }
}

/** By SQL Server's rules, which take more values for equal than PostgreSQL's. */
function weight({ kind }: Column, value: string) {
  return kind.weight(value, "sqlserver");
}

function hasKey(rows: Row[], { key }: Table, row: Row) {
  return rows.some((other) =>
    key.every((column) => weight(column, other.get(column)!) === weight(column, row.get(column)!)),
  );
}
