import { minValidVersion, primaryKeyOf, trackingOnPrimary } from "../database/change-tracking.js";
import { keyReader } from "../database/constraints.js";
import { objectNamed } from "../database/objects.js";
import { maySelect } from "../database/security.js";
import { rowSource } from "../engine/compile-from.js";
import type { CompiledQuery } from "../engine/compile-query.js";
import { applied, constant, converted, type Expression } from "../engine/expression.js";
import type { Context } from "../engine/scope.js";
import { raise } from "../errors.js";
import type { Name } from "../language/syntax.js";
import { bigint, type Row, sqlType } from "../values/types.js";
import { type BuiltIn, refuseArgument } from "./arguments.js";

export const changeTrackingFunctions: Record<string, BuiltIn> = {
  CHANGE_TRACKING_CURRENT_VERSION: [
    0,
    0,
    (_, context) => {
      const { options, version } = trackingOnPrimary(context);
      return constant(bigint, options ? version : null);
    },
  ],

  CHANGE_TRACKING_MIN_VALID_VERSION: [
    1,
    1,
    ([id], context) => {
      const { database, user } = context;
      const tracking = trackingOnPrimary(context);
      if (id.type.name !== "int") refuseArgument(id);

      return applied(bigint, [id], (value) => {
        const table = database.tables.find((each) => each.id === value);
        if (!table || !database.security.mayViewChanges(user, table)) return null;

        return minValidVersion(tracking, table) ?? null;
      });
    },
  ],
};

const changeColumns = [
  { name: "SYS_CHANGE_VERSION", type: bigint },
  { name: "SYS_CHANGE_CREATION_VERSION", type: bigint },
  { name: "SYS_CHANGE_OPERATION", type: sqlType("nchar", [1]) },
  { name: "SYS_CHANGE_COLUMNS", type: sqlType("varbinary", [4100]) },
  { name: "SYS_CHANGE_CONTEXT", type: sqlType("varbinary", [128]) },
];

/** One row for each changed key. A version that has expired is no error: the result just lacks rows. */
export function changeTable(name: Name, since: Expression, context: Context): CompiledQuery {
  const { database, user } = context;
  const table = objectNamed(name, context);
  if (table.kind !== "table") raise(22107, `Object '${table.name}' must be a user-defined table.`);

  // Inside a snapshot, this fails if the table has been altered since.
  context.rowsOf(table);

  const { history } =
    trackingOnPrimary(context).tables.get(table) ??
    raise(22105, `Change tracking is not enabled on table '${table.name}'.`);

  const key = primaryKeyOf(table)!;
  const keyColumns = key.map((position) => table.columns[position]!);

  if (!keyColumns.every((column) => maySelect(user, table, column.name)))
    raise(229, `The SELECT permission was denied on the object '${table.name}'.`);
  if (!database.security.mayViewChanges(user, table))
    raise(229, `The VIEW CHANGE TRACKING permission was denied on the object '${table.name}'.`);

  const rows = (): Row[] => {
    const after = (converted(since, bigint).run() ?? -1n) as bigint;
    const keyOf = keyReader(table, key);
    const byKey = new Map<unknown, typeof history>();

    for (const change of history.filter(({ version }) => version > after)) {
      const changes = byKey.get(keyOf(change.row)) ?? [];
      changes.push(change);
      byKey.set(keyOf(change.row), changes);
    }

    return [...byKey.values()].map((changes) => {
      const { version, operation, row } = changes.at(-1)!;
      const created = changes.findLast((change) => change.operation === "I")?.version ?? null;
      const unlessDeleted = changes[0]!.operation === "I" ? "I" : "U";
      const net = operation === "D" ? "D" : unlessDeleted;

      return [version, created, net, null, null, ...key.map((position) => row[position]!)];
    });
  };

  const query = rowSource([...changeColumns, ...keyColumns], rows);
  for (const field of query.fields.slice(changeColumns.length)) field.expression.collationFrom = "column";

  return query;
}
