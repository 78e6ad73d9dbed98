import type { Restriction } from "../../../shared/run/header.js";
import type { CatalogReader } from "../sql/dialect/catalog-reader.js";
import type { MaskProbe, OpenRestrictions } from "../sql/dialect/restrictions.js";
import { labelOf } from "../tables/catalog/names.js";
import type { TableName } from "../tables/catalog/table.js";
import { tablesNamedIn } from "../tables/restrictions/named-tables.js";
import { syntax } from "./syntax.js";

const LOGIN = `
  SELECT USER_NAME(), HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'VIEW DEFINITION'),
    HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'UNMASK')`;

// Policies, masks and encrypted columns all came with SQL Server 2016.
const POLICIES_PROBE = "SELECT name FROM sys.security_policies WHERE 1 = 0";

// Predicates of type 0 filter what is read. The others block writes.
const POLICIES = `
  SELECT DISTINCT SCHEMA_NAME(p.schema_id), p.name
  FROM sys.security_policies AS p
  JOIN sys.security_predicates AS f ON f.object_id = p.object_id
  WHERE f.target_object_id = @table AND f.predicate_type = 0 AND p.is_enabled = 1`;

// UNMASK on one column came with SQL Server 2022.
const PROTECTED_COLUMNS = `
  SELECT name, encryption_type, HAS_PERMS_BY_NAME(@name, 'OBJECT', 'UNMASK', QUOTENAME(name), 'COLUMN')
  FROM sys.columns
  WHERE object_id = @table AND (is_masked = 1 OR encryption_type IS NOT NULL)
  ORDER BY column_id`;

export const openRestrictions: OpenRestrictions = async (catalog) => {
  const [name, seesDefinitions, mayUnmask] = (await catalog.rows(LOGIN, {}))[0] ?? [];
  const user = syntax.quote(name ?? "");
  const supportsPolicies = await catalog.accepts(POLICIES_PROBE);
  const maskProbe = supportsPolicies && mayUnmask !== "1" ? maskProbeFor(user) : undefined;

  const unseen = `${supportsPolicies ? "row-level security, or of " : ""}tables that it may not read`;
  const blindSpot = `This login is not told of ${unseen}. To be told: GRANT VIEW DEFINITION TO ${user};`;

  return {
    blindSpot: seesDefinitions === "1" ? undefined : blindSpot,
    maskProbe,

    async of(table) {
      const found: Restriction[] = [];

      for (const each of supportsPolicies ? await withTablesUnder(catalog, table) : []) {
        found.push(...(await policiesOn(catalog, each, user)));
        found.push(...(await protectedColumnsOf(catalog, each, maskProbe)));
      }

      return found;
    },
  };
};

/** An expression over a masked column is masked whole, so the JSON comes back as xxxx. */
function maskProbeFor(user: string): MaskProbe {
  return {
    select: (expression) => `(SELECT DATALENGTH(${expression}) AS [bytes] FOR JSON PATH)`,
    isMasked: (selected) => typeof selected === "string" && !selected.startsWith("["),
    advice: `To read the values: GRANT UNMASK TO ${user};`,
  };
}

/** Reads the views' text, because by default only db_owner may select from sys.sql_expression_dependencies. */
async function withTablesUnder(catalog: CatalogReader, table: TableName): Promise<TableName[]> {
  const reached = new Map([[table.id, table]]);

  for (const { id, schema, isView } of reached.values()) {
    if (!isView) continue;

    const [row] = await catalog.rows("SELECT OBJECT_DEFINITION(@table)", { table: Number(id) });
    const definition = syntax.tokenize(row?.[0] ?? "");

    for (const under of await tablesNamedIn(catalog, definition, schema)) reached.set(under.id, under);
  }

  return [...reached.values()];
}

/** No permission bypasses a policy, not even that of dbo: only its predicate can let a login through. */
async function policiesOn(catalog: CatalogReader, table: TableName, user: string): Promise<Restriction[]> {
  const rows = await catalog.rows(POLICIES, { table: Number(table.id) });

  return rows.map((row) => {
    const policy = row.map((part) => syntax.quote(part ?? "")).join(".");

    return {
      kind: "row-level-security",
      table: labelOf(table),
      message: `The security policy ${policy} may hide rows of ${labelOf(table)} from this login.`,
      advice: `Have its predicate let ${user} see every row, and set source.hiddenRows: allow. Or, on a copy of the database: ALTER SECURITY POLICY ${policy} WITH (STATE = OFF);`,
    };
  });
}

async function protectedColumnsOf(
  catalog: CatalogReader,
  table: TableName,
  maskProbe: MaskProbe | undefined,
): Promise<Restriction[]> {
  const name = `${syntax.quote(table.schema)}.${syntax.quote(table.name)}`;
  const rows = await catalog.rows(PROTECTED_COLUMNS, { table: Number(table.id), name });

  return rows.flatMap(([columnName, encryption, mayUnmask]): Restriction[] => {
    const column = columnName ?? "";
    const place = { table: labelOf(table), columns: [column] };

    if (encryption !== null) {
      const message = `Always Encrypted hides the values of ${place.table}.${column}.`;
      const advice = "sql2cosmos holds no column keys: read from a copy in which the column is decrypted.";
      return [{ kind: "always-encrypted", ...place, message, advice }];
    }

    if (!maskProbe || mayUnmask === "1") return [];

    const message = `Data masking hides the values of ${place.table}.${column} from this login.`;
    return [{ kind: "masking", ...place, message, advice: maskProbe.advice }];
  });
}
