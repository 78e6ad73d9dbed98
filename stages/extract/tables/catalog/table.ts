import type { ColumnType } from "../../sql/dialect/types.js";

/** A smaller table is quick to scan, so a missing index is not worth a notice. */
const MIN_ROWS_FOR_INDEX_ADVICE = 50_000;

export interface TableName {
  readonly id: string;
  readonly schema: string;
  readonly name: string;
  readonly isView: boolean;
  /** The highest is what the database itself takes the name to mean without a schema. 0 is never. */
  readonly rank: number;
}

export interface TableColumn {
  readonly name: string;
  /** What users call a column whose name the server made up, such as a graph table's `$node_id`. */
  readonly shortName?: string;
  readonly type: ColumnType;
  readonly isNullable: boolean;
  readonly isComputed: boolean;
  /** The database's error message, when the column cannot be selected. */
  readonly readError?: string;
  /** Advice with the GRANT to run, when that is for want of a permission. */
  readonly grant?: string;
}

export interface ForeignKey {
  readonly childId: string;
  readonly parentId: string;
  readonly pairs: readonly { readonly child: string; readonly parent: string }[];
}

export interface Index {
  readonly columns: readonly TableColumn[];
  readonly isUnique: boolean;
}

export interface Table extends TableName {
  /** As a pipeline file names it. */
  readonly label: string;
  /** As a statement names it. */
  readonly sql: string;
  readonly columns: readonly TableColumn[];
  /** The primary key first. */
  readonly indexes: readonly Index[];
  /** Those from this table and those to it. */
  readonly foreignKeys: readonly ForeignKey[];
  readonly rowEstimate: number;
}

/** The primary key, or else a unique index without NULLs. */
export function keyOf(table: Table): readonly TableColumn[] | undefined {
  return table.indexes.find(
    ({ isUnique, columns }) => isUnique && columns.every((column) => !column.isNullable),
  )?.columns;
}

/** Whether an index keeps any two rows from being equal in all of these columns. */
export function areUnique(table: Table, columns: readonly TableColumn[]): boolean {
  return table.indexes.some((index) => index.isUnique && index.columns.every((own) => columns.includes(own)));
}

/** Whether an index begins with one of these columns. */
function areIndexed(table: Table, columns: readonly TableColumn[]): boolean {
  return table.indexes.some((index) => columns.some((column) => column === index.columns[0]));
}

export function isSlowToSearch(table: Table, columns: readonly TableColumn[]): boolean {
  return table.rowEstimate >= MIN_ROWS_FOR_INDEX_ADVICE && !areIndexed(table, columns);
}

export function foreignKeysBetween(child: Table, parent: Table): ForeignKey[] {
  return child.foreignKeys.filter(({ childId, parentId }) => childId === child.id && parentId === parent.id);
}

export function namesOf(columns: readonly TableColumn[]): string {
  return columns.map((column) => column.name).join(", ");
}
