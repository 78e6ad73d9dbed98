// The columns that "*" stands for, and what their fields are called.

import { UsageError } from "../../../../shared/errors.js";
import { idFields } from "../../../../shared/pipeline/id-template.js";
import {
  type EmbedSettings,
  type FieldSettings,
  OTHER_COLUMNS,
} from "../../../../shared/pipeline/mapping.js";
import { columnNamed, findColumn } from "../catalog/names.js";
import type { Table, TableColumn } from "../catalog/table.js";
import { camelCase } from "./naming.js";

export type FieldsSettings = Pick<EmbedSettings, "fields" | "exclude" | "naming">;

export function fieldOf(written: string | FieldSettings | null): FieldSettings {
  return typeof written === "string" ? { column: written } : (written ?? {});
}

export function fieldNameOf(column: TableColumn, { naming }: FieldsSettings): string {
  const name = column.shortName ?? column.name;

  return naming === "camelCase" ? camelCase(name, name) : name;
}

export function otherColumns(table: Table, settings: FieldsSettings): TableColumn[] {
  const { fields, exclude = [] } = settings;

  if (fields && fields[OTHER_COLUMNS] !== null && exclude.length > 0) {
    throw new UsageError('It has no effect, since fields has no "*". Add that, or remove exclude.');
  }

  // findColumn refuses a column that cannot be read, but excluding one is fine. So it only reports an unknown name.
  const excluded = exclude.map((name) => columnNamed(table, name) ?? findColumn(table, name));
  const named = Object.entries(fields ?? {}).flatMap(
    ([name, written]) => columnOfField(table, name, fieldOf(written), settings) ?? [],
  );

  for (const [name, written] of Object.entries(fields ?? {})) {
    const field = fieldOf(written);
    const isCopy = field.sql === undefined && field.template === undefined;
    const column = isCopy ? columnOfField(table, name, field, settings) : undefined;

    if (column && excluded.includes(column)) {
      throw new UsageError(
        `It names ${column.name}, which the field "${name}" would carry all the same. Remove one of the two.`,
      );
    }
  }

  return table.columns.filter((column) => !excluded.includes(column) && !named.includes(column));
}

/** An expression replaces the column whose name it takes. A constant or a count must not, or data would be lost. */
function columnOfField(
  table: Table,
  name: string,
  { column, sql, template, value, count }: FieldSettings,
  settings: FieldsSettings,
): TableColumn | undefined {
  if (column !== undefined) return columnNamed(table, column);
  if (name === OTHER_COLUMNS || value !== undefined || count !== undefined) return undefined;
  if (sql === undefined && template === undefined) return columnNamed(table, name);

  const namesake =
    table.columns.find((each) => fieldNameOf(each, settings) === name) ??
    table.columns.find((each) => fieldNameOf(each, {}) === name);
  const isUsed =
    sql !== undefined || idFields(template).some((field) => columnNamed(table, field) === namesake);

  return isUsed ? namesake : undefined;
}
