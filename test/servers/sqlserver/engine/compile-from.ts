import { catalogView } from "../database/catalog.js";
import type { Column, Table, View } from "../database/database.js";
import { objectNamed } from "../database/objects.js";
import { maySelect } from "../database/security.js";
import { raise } from "../errors.js";
import { changeTable } from "../functions/change-tracking-functions.js";
import { compileTableFunction } from "../functions/table-functions.js";
import { isInternal } from "../language/graph-columns.js";
import type { Join, Name, Query, Source } from "../language/syntax.js";
import type { Row } from "../values/types.js";
import { compileFilters } from "./compile-condition.js";
import { type CompiledQuery, compileQuery } from "./compile-query.js";
import { compileValue } from "./compile-value.js";
import { type Cell, columnOf, constant, inCommonType, readsOf, remembered } from "./expression.js";
import type { Plan, Step } from "./scan.js";
import { type Context, type Field, findRepeated, Scope, sameName } from "./scope.js";

const ROWS_PER_PAGE = 20;

export function compileFrom(joins: Join[], scope: Scope): Plan {
  const plan: Plan = { steps: [], filters: [] };

  for (const { source, outer, lateral, on } of joins) {
    const { query, name } = compileSource(source, new Scope(scope.context, scope, !lateral));
    const exposed = source.alias ? [source.alias] : name;
    const jsonName =
      source.kind === "function" ? undefined : (source.alias ?? (source as { name: Name }).name.join("."));

    // A plain derived table becomes part of this plan, so that its subqueries run only for the rows that are kept.
    const { fields, inner } =
      query.plan && !outer ? { fields: query.fields, inner: query.plan } : materialized(query, outer);

    scope.add({ name: exposed, jsonName, fields: renamed(fields, source.columnNames, exposed.at(-1) ?? "") });
    plan.steps.push(...inner.steps);
    plan.filters.push(...inner.filters);

    if (outer) inner.steps[0]!.outerOn = compileFilters(on, scope);
    else plan.filters.push(...compileFilters(on, scope));
  }

  return plan;
}

export function materialized(query: CompiledQuery, mayBeMissing = false): { fields: Field[]; inner: Plan } {
  const rows = remembered(query.reads, () => {
    const result = query.rows();
    return Array.isArray(result) ? result : [...result];
  });
  const step: Step = { cell: { row: [] }, rows };

  const fields = query.fields.map(
    ({ name, isHidden, expression: { type, isJson, notNull, collationFrom, protection } }, index) => ({
      name,
      isHidden,
      expression: {
        ...columnOf(step.cell, index, type),
        isJson,
        collationFrom,
        protection,
        notNull: notNull && !mayBeMissing,
      },
    }),
  );

  return { fields, inner: { steps: [step], filters: [] } };
}

export function renamed(fields: Field[], names: string[] | undefined, table: string): Field[] {
  if (names && names.length !== fields.length) {
    raise(
      names.length < fields.length ? 8158 : 8159,
      `'${table}' does not have as many columns as were specified in the column list.`,
    );
  }

  const result = fields.map((field, index) => ({ ...field, name: names?.[index] ?? field.name }));

  const unnamed = result.findIndex(({ name }) => name === "");
  if (unnamed >= 0) raise(8155, `No column name was specified for column ${unnamed + 1} of '${table}'.`);

  const repeated = findRepeated(result.map(({ name }) => name));
  if (repeated) raise(8156, `The column '${repeated}' was specified multiple times for '${table}'.`);

  return result;
}

/** Rows that exist already, or that a function makes, in the shape of a query. */
export function rowSource(columns: Column[], rows: () => Row[], reads: Cell[] = []): CompiledQuery {
  const fields = columns.map(({ name, type, notNull, isJson }) => ({
    name,
    expression: { ...constant(type, null), notNull, isJson },
  }));
  return { fields, rows, reads };
}

export function compileView(view: Pick<View, "name" | "query" | "columnNames">, scope: Scope): CompiledQuery {
  const query = compileQuery(view.query, scope);
  return { ...query, fields: renamed(query.fields, view.columnNames, view.name) };
}

/** Each common table expression sees those before it. */
export function compileCommonTable(
  tables: NonNullable<Query["commonTables"]>,
  index: number,
  context: Context,
): CompiledQuery {
  const scope = new Scope(context);
  scope.commonTables = tables.slice(0, index);
  return compileView(tables[index]!, scope);
}

function compileSource(source: Source, scope: Scope): { query: CompiledQuery; name: Name } {
  switch (source.kind) {
    case "table":
      return compileNamed(source, scope);

    case "changes":
      return { query: changeTable(source.name, compileValue(source.since, scope), scope.context), name: [] };

    case "derived":
      return { query: compileQuery(source.query, scope), name: [] };

    case "function":
      return {
        query: compileTableFunction(
          source,
          source.args.map((arg) => compileValue(arg, scope)),
          scope.context,
        ),
        name: [],
      };

    case "values": {
      const width = source.rows[0]!.length;
      if (source.rows.some((row) => row.length !== width))
        raise(10709, "The number of columns for each row in a table value constructor must be the same.");

      const columns = source.rows[0]!.map((_, index) =>
        inCommonType(source.rows.map((row) => compileValue(row[index]!, scope))),
      );
      const rows = () => source.rows.map((_, index) => columns.map((column) => column[index]!.run()));
      return {
        query: rowSource(
          columns.map(([first]) => ({ name: "", type: first!.type })),
          rows,
          readsOf(columns.flat()),
        ),
        name: [],
      };
    }
  }
}

function compileNamed(
  { name, readsHistory, samplePercent }: Source & { kind: "table" },
  { context, commonTables }: Scope,
): { query: CompiledQuery; name: Name } {
  const index = name.length === 1 ? commonTables.findIndex((table) => sameName(table.name, name[0]!)) : -1;
  if (index >= 0) return { query: compileCommonTable(commonTables, index, context), name };

  const catalog = catalogView(name, context);
  if (catalog) return { query: catalog, name };

  const object = objectNamed(name, context);
  const isTemporary = !context.database.objects.includes(object);
  const checked = context.isInView || isTemporary ? undefined : context.user;

  if (checked && !(object.name in checked.select))
    raise(229, `The SELECT permission was denied on the object '${object.name}'.`);

  if (samplePercent !== undefined && object.kind === "view")
    raise(494, "The TABLESAMPLE clause can only be used with local tables.");
  if (readsHistory && !object.columns.some((column) => column.isPeriod))
    raise(13544, `'${object.name}' is not a system-versioned table.`);

  const query =
    object.kind === "view"
      ? compileView(object, new Scope({ ...context, isInView: true }))
      : compileTable(object, context, samplePercent);

  const fields = query.fields.map((field) =>
    maySelect(checked, object, field.name)
      ? field
      : { ...field, expression: { ...field.expression, protection: "denied" as const } },
  );

  return { query: { ...query, fields }, name: [object.schema, object.name] };
}

/** Whole pages, evenly spread, where a real server draws them at random. */
function sampled(rows: Row[], percent: number): Row[] {
  if (percent > 100) raise(476, `Invalid PERCENT tablesample size "${percent}".`);

  const takenBefore = (page: number) => Math.floor((page * percent) / 100);
  const isTaken = (page: number) => takenBefore(page + 1) > takenBefore(page);

  return rows.filter((_, index) => isTaken(Math.floor(index / ROWS_PER_PAGE)));
}

function compileTable(
  table: Table,
  { database: { security }, rowsOf, user }: Context,
  samplePercent?: number,
): CompiledQuery {
  // Taken now, so that a statement sees each table as it was when the statement began.
  const visible = security.visibleRows(table, rowsOf(table), user);
  const rows = samplePercent === undefined ? visible : sampled(visible, samplePercent);
  const query = rowSource(table.columns, () => rows);

  for (const [position, field] of query.fields.entries()) {
    const { name, isHidden, graphType } = table.columns[position]!;

    field.isHidden = isHidden;
    field.expression.collationFrom = "column";
    field.expression.protection = isInternal(graphType)
      ? "internal"
      : security.protectionOf(table, name, user);
  }

  return query;
}
