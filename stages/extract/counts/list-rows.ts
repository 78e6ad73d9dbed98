// Lists the rows that documents should hold, so that those which differ can be named by their keys.

import { textAt } from "../../../shared/json/scan.js";
import { idFields } from "../../../shared/pipeline/id-template.js";
import { formatDecimal, parseDecimal, round } from "../../../shared/reconcile/decimal.js";
import type { FieldPath, ListedRow, RowListing } from "../../../shared/reconcile/reconcilable.js";
import { shorten } from "../../../shared/wording.js";
import { idGiver } from "../ids.js";
import type { Row } from "../sql/session.js";
import type { TableColumn } from "../tables/catalog/table.js";
import type { Mapping } from "../tables/mapping/mapping.js";
import type { CountedDatabase } from "./counted-database.js";
import { aliasOf, placedRows } from "./joins.js";
import {
  canIdentify,
  chainOf,
  identityOf,
  type MappedColumn,
  type Place,
  totalledColumns,
  tracesOf,
} from "./places.js";
import { columnOf, EVERY_ROW, keyTextOf, where } from "./ranges.js";

/** A field of the documents, and its JSON text according to a selected row. */
interface ListedField {
  readonly path: FieldPath;
  json(row: Row): string | undefined;
}

export function describeKey(columns: readonly TableColumn[], texts: Row): string {
  return columns.map(({ name }, index) => `${name} = ${shorten(texts[index] ?? "NULL")}`).join(", ");
}

export function listRows(database: CountedDatabase, mapping: Mapping, place: Place): RowListing {
  const { dialect, settings } = database;
  const key = identityOf(dialect, place.level);
  const selected = key.map((column) => keyTextOf(dialect, aliasOf(place), column));

  function select(owner: Place, { path, column, round: places }: MappedColumn): ListedField {
    const { sql, toJson } = dialect.types.exactValue(columnOf(dialect, aliasOf(owner), column), column.type);
    const index = selected.push(sql) - 1;

    function json(row: Row): string | undefined {
      const text = row[index];
      if (typeof text !== "string") return undefined;

      const number = places === undefined ? undefined : parseDecimal(text);
      return number ? formatDecimal(round(number, places)) : toJson(text);
    }

    return { path, json };
  }

  /** The document's id, if it is made of the root's columns as they are. */
  function selectId(root: Place): ListedField | undefined {
    const { id } = settings;
    if (id === "uuid" || (id === undefined && root.level.members.some(({ name }) => name === "id")))
      return undefined;

    const fields: [string, ListedField][] = [];

    for (const name of id === undefined ? mapping.keyFields : idFields(id)) {
      const column =
        mapping.idValues.get(name)?.column ??
        unconverted(root).find(({ path }) => path.join(".") === name)?.column;
      if (
        !column ||
        !(root.level.key.includes(column) || root.columns.some((each) => each.column === column))
      )
        return undefined;

      fields.push([name, select(root, { path: [], column })]);
    }

    const giveId = idGiver({ id, key: mapping.keyFields, keepFittingIds: false });
    const valuesIn = (row: Row): Record<string, string | undefined> =>
      Object.fromEntries(fields.map(([name, field]) => [name, field.json(row)]));

    return { path: ["id"], json: (row) => textAt(giveId("{}", valuesIn(row)), ["id"]) };
  }

  /** A row is known by its key. Where the documents lack that, its other values stand in. */
  function selectIdentity(step: Place): ListedField[] {
    const id = step.parent ? undefined : selectId(step);
    if (id) return [id];

    const { key: ownKey } = step.level;
    const usable = unconverted(step).filter(({ column }) => canIdentify(dialect, column));
    const ofKey = usable.filter(({ column }) => ownKey.includes(column));

    // The rest of a child's key is often its parent's, which the level above supplies.
    const inherited = step.embed?.junction ? [] : (step.embed?.on.map(({ own }) => own) ?? []);
    const hasKey =
      ownKey.length > 0 &&
      ownKey.every((own) => inherited.includes(own) || ofKey.some(({ column }) => column === own));

    return (hasKey || step !== place ? ofKey : usable).map((mapped) => select(step, mapped));
  }

  const levels = chainOf(place).map((step) => ({ step, fields: selectIdentity(step) }));
  const identity = levels.flatMap(({ fields }) => fields);
  const numbers = totalledColumns(dialect, place).map((mapped) => select(place, mapped));

  const listed = (row: Row): ListedRow => ({
    key: describeKey(key, row),
    identity: identity.map((field) => field.json(row)),
    numbers: numbers.map((field) => field.json(row)),
  });

  return {
    levels: levels.map(({ step, fields }) => ({
      path: step.path.slice(step.parent?.path.length),
      isArray: step.embed?.isOne === false,
      anyOf:
        step === place && step.embed?.isMerged ? tracesOf(step.embed).map(({ path }) => path) : undefined,
      identity: fields.map(({ path }) => path),
    })),
    numbers: numbers.map(({ path }) => path),

    async *read(signal) {
      const { from, conditions } = placedRows(dialect, place, EVERY_ROW);
      const text = `SELECT ${selected.join(", ")}\nFROM ${from}${where(conditions)}`;

      for await (const rows of database.stream(text, signal)) yield rows.map(listed);
    },
  };
}

function unconverted({ columns }: Place): MappedColumn[] {
  return columns.filter((mapped) => mapped.as === undefined && mapped.round === undefined);
}
