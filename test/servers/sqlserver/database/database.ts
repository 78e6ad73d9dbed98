import { randomUUID } from "node:crypto";
import { sameName } from "../engine/scope.js";
import { raise, unsupported } from "../errors.js";
import { isPseudoColumn } from "../language/graph-columns.js";
import type {
  Condition,
  Name,
  Node,
  Procedure,
  Query,
  ReferentialActions,
  TypeName,
} from "../language/syntax.js";
import { codePageOf } from "../values/code-pages.js";
import type { Key } from "../values/ordering.js";
import { defaultCollation, type Row, type SqlType, sqlType } from "../values/types.js";
import type { Tracking } from "./change-tracking.js";
import { Security } from "./security.js";

export interface Column {
  name: string;
  type: SqlType;
  notNull?: boolean;
  isJson?: boolean;
  computed?: Node;
  default?: Node;
  identity?: { next: number; step: number };
  isHidden?: boolean;
  isPeriod?: boolean;
  graphType?: number;
}

/** Columns are given by their positions. */
export interface Index {
  id: number;
  name: string;
  kind: "primary" | "unique" | "index";
  isConstraint: boolean;
  columns: number[];
  included: number[];
  filter?: Condition;
  /** The keys in one version of the table, kept so that an INSERT looks only at its new rows. */
  known?: { rows: Row[]; keys: Set<Key | null> };
}

export interface ForeignKey extends ReferentialActions {
  id: number;
  name: string;
  columns: number[];
  parent: Table;
  parentColumns: number[];
  parentIndex: Index;
  isTrusted: boolean;
}

interface SchemaObject {
  id: number;
  schema: string;
  name: string;
  columns: Column[];
  /** In milliseconds. ALTER TABLE and CREATE INDEX move it; TRUNCATE does not. */
  modifiedAt: number;
}

export interface Table extends SchemaObject {
  kind: "table";
  /** Replaced by each change and never changed in place, so a reader keeps its version for free. */
  rows: Row[];
  indexes: Index[];
  foreignKeys: ForeignKey[];
  checks: Condition[];
  isMemoryOptimized?: boolean;
  truncations: number;
}

export interface View extends SchemaObject {
  kind: "view";
  query: Query;
  columnNames?: string[];
  definition?: string;
}

export function columnPosition(table: Table, name: string): number {
  const position = table.columns.findIndex(
    (column) => sameName(column.name, name) || isPseudoColumn(name, column.name),
  );
  return position >= 0 ? position : raise(207, `Invalid column name '${name}'.`);
}

export class Database {
  readonly schemas = ["dbo", "guest", "INFORMATION_SCHEMA", "sys"];
  readonly aliasTypes: SqlType[] = [];
  readonly options = new Map<string, boolean>();
  /** By name in lower case, whatever the schema. */
  readonly procedures = new Map<string, Procedure>();
  readonly security = new Security();
  /** What sys.partitions says of a table, by its name, in place of the truth. */
  readonly rowEstimates = new Map<string, number>();
  objects: (Table | View)[] = [];
  rowVersion = 2000n;
  tracking: Tracking = { version: 0n, cleanupVersion: 0n, commits: [], tables: new Map() };
  recoveryFork = randomUUID();
  /** A readable secondary replica, as far as Change Tracking goes. */
  isSecondary = false;
  #lastId = 1000;

  constructor(
    readonly name: string,
    readonly majorVersion: number,
    readonly engine = { version: `SQL Server stand-in ${majorVersion}.0`, edition: 3 },
  ) {}

  get hasJson(): boolean {
    return this.majorVersion >= 13;
  }

  get tables(): Table[] {
    return this.objects.filter((object) => object.kind === "table");
  }

  nextId(): number {
    return ++this.#lastId;
  }

  /** Returns what restores the tables and their tracking as they are now, which begins a new recovery fork. */
  backUp(): () => void {
    const { tracking } = this;
    const copies = this.objects.map((object) => [object, { ...object }] as const);

    return () => {
      this.objects = copies.map(([object, copy]) => Object.assign(object, copy));
      this.tracking = tracking;
      this.recoveryFork = randomUUID();
    };
  }

  find(name: Name): Table | View | undefined {
    if (name.length > 3 || !sameName(name.at(-3) ?? this.name, this.name)) return undefined;
    return this.objects.find(
      (object) => sameName(object.name, name.at(-1)!) && sameName(object.schema, name.at(-2) ?? "dbo"),
    );
  }

  typeNamed({ name, sizes, collation }: TypeName, defaultLength = 1): SqlType {
    const type =
      this.aliasTypes.find(({ alias }) => sameName(alias!, name)) ?? sqlType(name, sizes, defaultLength);
    return collation ? this.withCollation(type, collation) : type;
  }

  withCollation(type: SqlType, collation: string): SqlType {
    if (sameName(collation, "DATABASE_DEFAULT") || sameName(collation, defaultCollation))
      return { ...type, collation: undefined };

    if (!/^\w+_(BIN2?|C[IS]_A[IS])(_\w+)?$/i.test(collation)) raise(448, `Invalid collation '${collation}'.`);
    return codePageOf(collation) ? { ...type, collation } : unsupported(`the collation ${collation}`);
  }
}
