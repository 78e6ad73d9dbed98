// A random case as a user would write it: the SQL that makes its tables, and its mapping.

import type { DatabaseType } from "../databases.js";
import type { Column, Embed, Field, Level, Pairs, RandomCase, Table } from "./random-case.js";

export const quote = ({ name }: { name: string }) => `"${name.replaceAll('"', '""')}"`;

export function literal(value: string | null | undefined, database: DatabaseType, { kind }: Column) {
  if (value === null || value === undefined) return "NULL";

  return `${database === "sqlserver" && kind.sqlserver.startsWith("n") ? "N" : ""}'${value.replaceAll("'", "''")}'`;
}

function partitionsOf(table: Table) {
  const partitions = [0, 1].map(
    (remainder) =>
      `CREATE TABLE ${quote({ name: `${table.name} part ${remainder}` })} PARTITION OF ${quote(table)}
       FOR VALUES WITH (MODULUS 2, REMAINDER ${remainder})`,
  );

  return [` PARTITION BY HASH (${quote(table.key[0]!)})`, ...partitions].join("; ");
}

export function script({ tables }: RandomCase, database: DatabaseType) {
  function create(table: Table) {
    const columns = table.columns.map((column) => `${quote(column)} ${column.kind[database]}`);
    const key = table.hasPrimaryKey ? [`PRIMARY KEY (${table.key.map(quote)})`] : [];
    const rows = table.rows.map(
      (row) => `(${table.columns.map((column) => literal(row.get(column), database, column))})`,
    );

    const partitioning = table.isPartitioned && database === "postgres" ? partitionsOf(table) : "";

    return `CREATE TABLE ${quote(table)} (${[...columns, ...key]})${partitioning}; INSERT INTO ${quote(table)} VALUES ${rows};`;
  }

  return tables.map(create).join("\n");
}

export function mapping({ root, keepsNulls, pageSize, parallel }: RandomCase, database: DatabaseType) {
  const pairs = (on: Pairs) => Object.fromEntries(on.map(([own, outer]) => [own.name, outer.name]));

  const field = ({ column, isComputed, round, asString }: Field) => ({
    ...(isComputed ? { sql: `CASE WHEN 1 = 1 THEN ${quote(column)} END` } : { column: column.name }),
    round,
    as: asString ? "string" : undefined,
  });

  const rowsOf = ({ table, where }: Level) => ({
    table: table.name,
    where: where && `${quote(where.column)} >= ${literal(where.atLeast, database, where.column)}`,
  });

  const contentOf = ({ fields, embeds }: Level) => ({
    fields: fields && Object.fromEntries(fields.map((each) => [each.name, field(each)])),
    embed: Object.fromEntries(embeds.map((each) => [each.name, embed(each)])),
  });

  function embed(settings: Embed): object {
    const { on, junction, order, limit, one, required, plain } = settings;
    const orderBy = order.map(({ column, isDescending }) => `${column.name}${isDescending ? " desc" : ""}`);

    return {
      ...rowsOf(settings),
      ...(plain ? { values: field(plain) } : contentOf(settings)),
      on: pairs(on),
      through: junction && { table: junction.table.name, on: pairs(junction.on) },
      orderBy: orderBy.length > 0 ? orderBy : undefined,
      limit,
      one,
      required,
    };
  }

  return {
    ...rowsOf(root),
    ...contentOf(root),
    key: root.table.hasPrimaryKey ? undefined : root.table.key.map(({ name }) => name),
    nulls: keepsNulls ? "keep" : "omit",
    pageSize,
    reconcilePageSize: 4 + 3 * pageSize,
    parallel,
  };
}
