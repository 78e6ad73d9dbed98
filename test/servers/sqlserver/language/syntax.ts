import type { SqlType, Value } from "../values/types.js";

/** A name in its parts, such as schema and table. */
export type Name = string[];

export interface TypeName {
  name: string;
  sizes: number[];
  collation?: string;
}

export interface Call {
  kind: "call";
  name: string;
  args: Node[];
  distinct?: boolean;
  withinGroup?: Ordering[];
  over?: { partitionBy: Node[]; orderBy: Ordering[] };
}

/** T-SQL has no boolean values, so values and conditions are separate trees. */
export type Node =
  | Call
  | { kind: "literal"; type: SqlType; value: Value }
  | { kind: "variable"; name: string }
  | { kind: "column"; name: Name }
  | { kind: "arithmetic"; operator: string; left: Node; right: Node }
  | { kind: "negate"; operand: Node }
  | { kind: "cast"; operand: Node; type: TypeName; style?: number; lenient: boolean }
  | { kind: "collate"; operand: Node; collation: string }
  | { kind: "case"; branches: { when: Condition; result: Node }[]; otherwise?: Node }
  | { kind: "subquery"; query: Query };

export type Condition =
  | { kind: "compare"; operator: string; left: Node; right: Node }
  | { kind: "and" | "or"; parts: Condition[] }
  | { kind: "not"; operand: Condition }
  | { kind: "isNull"; operand: Node }
  | { kind: "like"; operand: Node; pattern: Node; escape?: Node }
  | { kind: "inQuery"; operand: Node; query: Query }
  | { kind: "exists"; query: Query };

export interface Ordering {
  node: Node;
  descending: boolean;
}

export interface JsonColumn {
  name: string;
  type: TypeName;
  path?: string;
  asJson: boolean;
}

export type Source = { alias?: string; columnNames?: string[]; samplePercent?: number } & (
  | { kind: "table"; name: Name; readsHistory?: boolean }
  | { kind: "changes"; name: Name; since: Node }
  | { kind: "derived"; query: Query }
  | { kind: "values"; rows: Node[][] }
  | { kind: "function"; name: Name; args: Node[]; jsonColumns?: JsonColumn[] }
);

export interface Join {
  source: Source;
  outer?: boolean;
  /** APPLY: the source may use the columns to its left. */
  lateral?: boolean;
  on?: Condition;
}

export type SelectItem = { node: Node; alias?: string; assignTo?: string } | { star: Name };

export interface Select {
  kind: "select";
  distinct: boolean;
  top?: { count: Node; withTies: boolean };
  items: SelectItem[];
  into?: Name;
  from: Join[];
  where?: Condition;
  groupBy: Node[];
  having?: Condition;
}

export interface SetOperation {
  kind: "UNION" | "UNION ALL" | "EXCEPT" | "INTERSECT";
  left: Query;
  right: Query;
}

export interface ForJson {
  auto: boolean;
  root?: string;
  includeNulls: boolean;
  withoutWrapper: boolean;
}

export interface CommonTable {
  name: string;
  columnNames?: string[];
  query: Query;
}

export interface Query {
  commonTables?: CommonTable[];
  body: Select | SetOperation;
  orderBy: Ordering[];
  offset?: Node;
  fetch?: Node;
  forJson?: ForJson;
}

export interface ColumnDefinition {
  name: string;
  type?: TypeName;
  computed?: Node;
  nullable?: boolean;
  identity?: [number, number];
  default?: Node;
  /** Left out of `*`. */
  isHidden?: boolean;
  isPeriod?: boolean;
  /** As in sys.columns. */
  graphType?: number;
}

/** Left out for NO ACTION. */
export interface ReferentialActions {
  onDelete?: "CASCADE" | "SET NULL";
  onUpdate?: "CASCADE" | "SET NULL";
}

export interface TrackingOptions {
  retention?: { period: number; unit: string };
  autoCleanup?: boolean;
}

export type Constraint = { name?: string } & (
  | {
      kind: "primary" | "unique" | "index";
      columns: string[];
      included?: string[];
      filter?: Condition;
      isConstraint: boolean;
    }
  | ({ kind: "foreign"; columns: string[]; parent: Name; parentColumns?: string[] } & ReferentialActions)
  | { kind: "check"; condition: Condition }
);

export interface Declaration {
  name: string;
  type: TypeName;
  node?: Node;
}

export interface Procedure {
  kind: "createProcedure";
  name: Name;
  parameters: Declaration[];
  statements: Statement[];
}

export type Definition =
  | Procedure
  | { kind: "createSchema"; name: string }
  | { kind: "createType"; name: Name; type: TypeName }
  | { kind: "createView"; name: Name; columnNames?: string[]; query: Query }
  | {
      kind: "createTable" | "alterTable";
      name: Name;
      columns: ColumnDefinition[];
      constraints: Constraint[];
      unchecked?: boolean;
      isMemoryOptimized?: boolean;
    }
  | { kind: "alterColumn"; name: Name; column: ColumnDefinition }
  | { kind: "drop"; what: string; names: Name[]; ifExists: boolean }
  | { kind: "databaseOption"; option: string; on: boolean }
  | { kind: "databaseTracking"; state?: string; options: TrackingOptions }
  | { kind: "tableTracking"; name: Name; on: boolean }
  | { kind: "trackingGrant"; name: Name; user: string; on: boolean };

export interface Execute {
  kind: "execute";
  procedure: string;
  args: { name?: string; node: Node }[];
}

export type Change =
  | { kind: "insert"; table: Name; columns?: string[]; rows: (Node | undefined)[][] | Query | Execute }
  | { kind: "update"; table: Name; assignments: { column: string; node: Node }[]; where?: Condition }
  | { kind: "delete"; table: Name; where?: Condition };

export type Command =
  | Definition
  | Change
  | { kind: "truncate"; table: Name }
  | { kind: "query"; query: Query }
  | { kind: "declare"; variables: Declaration[] }
  | { kind: "assign"; name: string; node: Node }
  | { kind: "option"; names: string[]; value: string }
  | { kind: "identityInsert"; table: Name; on: boolean }
  | { kind: "begin" | "commit" | "rollback" }
  | Execute
  | { kind: "if"; condition: Condition; whenTrue: Statement; whenFalse?: Statement }
  | { kind: "block"; statements: Statement[] }
  | { kind: "print"; node: Node }
  | { kind: "throw"; args: Node[] };

export type Statement = Command & { text: string };
