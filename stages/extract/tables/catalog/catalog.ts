import { StoppedError, TransientError, UsageError } from "../../../../shared/errors.js";
import { groupBy } from "../../../../shared/group-by.js";
import type { Restriction } from "../../../../shared/run/header.js";
import { type Database, withSession } from "../../sql/database.js";
import type { CatalogQueries } from "../../sql/dialect/catalog-queries.js";
import type { CatalogReader } from "../../sql/dialect/catalog-reader.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { Restrictions } from "../../sql/dialect/restrictions.js";
import type { ColumnType } from "../../sql/dialect/types.js";
import { allRows, type Parameters, type Row } from "../../sql/session.js";
import { findTable, labelOf, tableCalled } from "./names.js";
import type { ForeignKey, Table, TableColumn, TableName } from "./table.js";

/** The members of a pipeline set share a database, and its tables are listed once for all of them. */
const TABLE_NAMES = new WeakMap<Database, TableName[]>();

/** Asks a database about its tables. Each question has its own session, because an error may abort the transaction. */
export class Catalog implements CatalogReader {
  readonly dialect: Dialect;
  readonly #database: Database;
  readonly #signal: AbortSignal;
  readonly #parameters: Parameters;
  readonly #queries: CatalogQueries;
  readonly #tables = new Map<string, Table>();
  #restrictions: Restrictions | undefined;

  /** `parameters` are the user's, for statements that hold the user's SQL. */
  constructor(database: Database, signal: AbortSignal, parameters: Parameters = {}) {
    this.dialect = database.dialect;
    this.#database = database;
    this.#signal = signal;
    this.#parameters = parameters;
    this.#queries = database.dialect.catalogQueries;
  }

  rows(text: string, parameters = this.#parameters): Promise<Row[]> {
    return withSession(this.#database, this.#signal, (session) => allRows(session, { text, parameters }));
  }

  /** The types of the columns of a statement that gives no rows. A lasting error is a `UsageError`. */
  types(text: string): Promise<ColumnType[]> {
    return withSession(this.#database, this.#signal, async (session) => {
      try {
        const columns = await session.describe({ text, parameters: this.#parameters });
        return columns.map((column) => column.type);
      } catch (error) {
        // No row was read, so the data cannot be at fault.
        const isPermanent =
          error instanceof StoppedError && !(error instanceof TransientError) && !this.#signal.aborted;
        throw isPermanent ? new UsageError(error.message, { hint: error.hint }) : error;
      }
    });
  }

  async accepts(text: string): Promise<boolean> {
    try {
      await this.types(text);
      return true;
    } catch (error) {
      if (error instanceof UsageError) return false;
      throw error;
    }
  }

  async databaseName(): Promise<string> {
    return (await this.rows(this.#queries.databaseName))[0]?.[0] ?? "";
  }

  /** A name without a schema is looked for first in the schema of the table that it is `near`. */
  async table(written: string, near?: Table): Promise<Table> {
    return this.read(findTable(await this.#allNames(), written, near?.schema));
  }

  /** The tables that between them hold each row of the database once, by name. Views and partitions are not among them. */
  async baseTables(): Promise<TableName[]> {
    const { derivedTables } = this.#queries;
    const derived = new Set((derivedTables ? await this.rows(derivedTables, {}) : []).map(([id]) => id));

    return (await this.#allNames())
      .filter(({ id, isView }) => !isView && !derived.has(id))
      .sort((a, b) => (labelOf(a) < labelOf(b) ? -1 : 1));
  }

  /** Undefined when this login may not see the table. */
  async nameOf(id: string): Promise<TableName | undefined> {
    return (await this.#allNames()).find((name) => name.id === id);
  }

  async tableCalled(parts: readonly string[], nearSchema?: string): Promise<TableName | undefined> {
    return tableCalled(await this.#allNames(), parts, nearSchema);
  }

  async restrictions(): Promise<Restrictions> {
    this.#restrictions ??= await this.dialect.openRestrictions(this);
    return this.#restrictions;
  }

  /** Undefined when the login may select every column. */
  async missingPermission(name: TableName): Promise<Restriction | undefined> {
    const denied = await this.#ask(this.#queries.deniedColumns, name);
    if (!denied[0]) return undefined;

    const { quote } = this.dialect.syntax;
    const [, login, lacksSchema] = denied[0];
    const isWhole = denied.length === (await this.#ask(this.#queries.columns, name)).length;
    const columns = isWhole ? undefined : denied.map(([column]) => column ?? "");

    const grants = [
      ...(lacksSchema === "1" ? [`USAGE ON SCHEMA ${quote(name.schema)}`] : []),
      `SELECT${columns ? ` (${columns.map(quote).join(", ")})` : ""} ON ${this.#sqlOf(name)}`,
    ].map((what) => `GRANT ${what} TO ${quote(login ?? "")};`);

    return {
      kind: "no-permission",
      table: labelOf(name),
      columns,
      message: `This login may not read ${columns ? `${columns.join(", ")} of ` : ""}${labelOf(name)}.`,
      advice: `To allow it: ${grants.join(" ")}`,
    };
  }

  async hasUncheckedKey(table: TableName): Promise<boolean> {
    return (await this.#ask(this.#queries.uncheckedKeys, table)).length > 0;
  }

  /** The tables that inherit from this one and have columns of their own. */
  async addedColumns(table: TableName): Promise<{ heir: TableName; columns: string[] }[]> {
    const { addedColumns } = this.#queries;
    const groups = groupedByFirst(addedColumns ? await this.#ask(addedColumns, table) : []);
    const names = await this.#allNames();

    return groups.flatMap((rows) =>
      names
        .filter(({ id }) => id === rows[0]?.[0])
        .map((heir) => ({ heir, columns: rows.map(([, column]) => column ?? "") })),
    );
  }

  #ask(text: string, { id }: TableName): Promise<Row[]> {
    return this.rows(text, { table: Number(id) });
  }

  #sqlOf({ schema, name }: TableName): string {
    return `${this.dialect.syntax.quote(schema)}.${this.dialect.syntax.quote(name)}`;
  }

  async #allNames(): Promise<TableName[]> {
    const known = TABLE_NAMES.get(this.#database);
    if (known) return known;

    const names = (await this.rows(this.#queries.tables, {})).map(([id, schema, name, isView, rank]) => ({
      id: id ?? "",
      schema: schema ?? "",
      name: name ?? "",
      isView: isView === "1",
      rank: Number(rank),
    }));

    if (!TABLE_NAMES.has(this.#database)) TABLE_NAMES.set(this.#database, names);
    return this.#allNames();
  }

  async read(name: TableName): Promise<Table> {
    const known = this.#tables.get(name.id);
    if (known) return known;

    const ask = (text: string): Promise<Row[]> => this.#ask(text, name);
    const columns = await this.#withTypes(name, await ask(this.#queries.columns));

    // An index on a graph table's internal columns says nothing about the columns that can be read.
    const isListed = (row: Row): boolean => columns.some((column) => column.name === row[1]);
    const usable = groupedByFirst(await ask(this.#queries.indexes)).filter((rows) => rows.every(isListed));

    const indexes = usable.map((rows) => ({
      columns: rows.flatMap((row) => columns.filter((column) => column.name === row[1])),
      isUnique: rows[0]?.[2] === "1",
    }));

    const table: Table = {
      ...name,
      label: labelOf(name),
      sql: this.#sqlOf(name),
      columns,
      indexes,
      foreignKeys: foreignKeysOf(await ask(this.#queries.foreignKeys)),
      rowEstimate: Number((await ask(this.#queries.rowEstimate))[0]?.[0] ?? 0),
    };

    this.#tables.set(name.id, table);
    return table;
  }

  /** Types come from a result, where domains and alias types are already resolved. */
  async #withTypes(table: TableName, rows: readonly Row[]): Promise<TableColumn[]> {
    const describe = async (some: readonly Row[]): Promise<TableColumn[]> => {
      const names = some.map(([name]) => this.dialect.syntax.quote(name ?? ""));
      const types = await this.types(`SELECT ${names.join(", ")} FROM ${this.#sqlOf(table)} WHERE 1 = 0`);

      return some.map((row, index) => columnOf(row, types[index]));
    };

    const unreadable = (row: Row, error: unknown): TableColumn[] => {
      if (error instanceof UsageError) return [{ ...columnOf(row, undefined), readError: error.message }];
      throw error;
    };

    try {
      return await describe(rows);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;

      const missing = await this.missingPermission(table);
      if (missing && !missing.columns) throw new UsageError(missing.message, { hint: missing.advice });

      // The login may have been granted only some of the columns.
      const columns: TableColumn[] = [];
      for (const row of rows) columns.push(...(await describe([row]).catch((own) => unreadable(row, own))));

      if (columns.every((column) => column.readError !== undefined)) throw error;
      return columns.map((column) =>
        missing?.columns?.includes(column.name) ? { ...column, grant: missing.advice } : column,
      );
    }
  }
}

function columnOf(row: Row, type: ColumnType | undefined): TableColumn {
  const [name, isNullable, isComputed, collation, typeName, shortName] = row;

  return {
    name: name ?? "",
    shortName: shortName ?? undefined,
    type: { ...type, name: typeName ?? type?.name ?? "", collation: collation ?? undefined },
    isNullable: isNullable === "1",
    isComputed: isComputed === "1",
  };
}

function groupedByFirst(rows: readonly Row[]): Row[][] {
  return [...groupBy(rows, ([id]) => id).values()];
}

function foreignKeysOf(rows: readonly Row[]): ForeignKey[] {
  const keys = groupedByFirst(rows).map((group) => ({
    childId: group[0]?.[1] ?? "",
    parentId: group[0]?.[3] ?? "",
    pairs: group.map((row) => ({ child: row[2] ?? "", parent: row[4] ?? "" })),
  }));

  // The same constraint is often declared twice, which makes nothing ambiguous.
  return [...new Map(keys.map((key) => [JSON.stringify(key), key])).values()];
}
