import { SYSTEM_FIELDS } from "../../../../shared/cosmos/limits.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { Table, TableColumn } from "../catalog/table.js";
import { camelCase } from "../mapping/naming.js";
import { claimName } from "./yaml-text.js";

/** Cosmos DB gives these names a meaning: a ttl deletes the document, and the others are overwritten. */
export const RESERVED_FIELDS = ["id", "ttl", ...SYSTEM_FIELDS];

interface IdPlan {
  readonly key: readonly TableColumn[];
  /** The columns that other templates than the id's name. */
  readonly inTemplates?: readonly TableColumn[];
  readonly isIdPrefixed?: boolean;
  /** Names that no column may be given. */
  readonly otherFields?: readonly string[];
}

/** New names for the columns that Cosmos DB would misread, and for key columns that a template cannot name. */
export function renamedColumns(
  dialect: Dialect,
  table: Table,
  { key, inTemplates = [], isIdPrefixed = false, otherFields = [] }: IdPlan,
): Map<TableColumn, string> {
  const taken = new Set([...table.columns.map(({ name }) => name), ...otherFields]);

  const needsName = (column: TableColumn): boolean => {
    const isTheId =
      column.name === "id" &&
      !isIdPrefixed &&
      key.length === 1 &&
      key[0] === column &&
      encodingsFor(dialect, column) === "";
    return (
      (RESERVED_FIELDS.includes(column.name) && !isTheId) ||
      ([...key, ...inTemplates].includes(column) && /[{}|]|^\s|\s$/.test(column.name))
    );
  };

  return new Map(
    table.columns
      .filter(needsName)
      .map((column) => [column, claimName(camelCase(`source ${column.name}`), taken)]),
  );
}

/** A template takes only plain values, and these types become arrays or objects. */
export function canBeInId({ types }: Dialect, { type }: TableColumn): boolean {
  return types.canBeKey(type) && !type.element && !type.bound && types.kindOf(type) !== "json";
}

/** An id cannot hold / \ ? or #, which text may. Some SDKs cannot read one with the % that `url` gives. */
function encodingsFor(dialect: Dialect, { type }: TableColumn): string {
  const kind = dialect.types.kindOf(type);
  if (["integer", "decimal", "uuid", "date"].includes(kind)) return "";

  return kind === "paddedText" ? "|trim|escape" : "|escape";
}

/** A colon is encoded within a value, so two different keys cannot give one id. */
export function idTemplate(
  dialect: Dialect,
  key: readonly TableColumn[],
  renamed: ReadonlyMap<TableColumn, string>,
): string {
  return key
    .map((column) => `{${renamed.get(column) ?? column.name}${encodingsFor(dialect, column)}}`)
    .join(":");
}
