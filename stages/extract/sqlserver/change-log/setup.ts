import type { SetupProblem } from "../../../../shared/sync/change-log.js";
import type { Catalog } from "../../tables/catalog/catalog.js";
import { syntax } from "../syntax.js";
import { type TableState, type TrackingState, unicodeLiteral } from "./tracking-state.js";

/** Long enough for a sync that stops before a weekend, and for the first full pass of a large database. */
const RETENTION = "CHANGE_RETENTION = 7 DAYS";

const SETTINGS = `
  SELECT DB_NAME(), USER_NAME(), CONVERT(nvarchar(128), DATABASEPROPERTYEX(DB_NAME(), 'Updateability')),
    (SELECT retention_period * CASE retention_period_units WHEN 1 THEN 1 WHEN 2 THEN 60 ELSE 1440 END
      FROM sys.change_tracking_databases WHERE database_id = DB_ID()),
    (SELECT is_auto_cleanup_on FROM sys.change_tracking_databases WHERE database_id = DB_ID())`;

export interface Settings {
  /** Quoted, as is the user. */
  readonly database: string;
  readonly user: string;
  readonly isReadOnly: boolean;
  /** Undefined when tracking is off, or the login may not see its settings. */
  readonly retentionSeconds: number | undefined;
  readonly keepsForEver: boolean;
}

interface SetupStep {
  /** Left out when sync can do without the step. */
  readonly problem?: string;
  /** Makes the statement safe to run twice, where it is not so by itself. */
  readonly condition?: string;
  readonly sql: string;
  readonly undo: string;
}

export const READ_ONLY_PROBLEM: SetupProblem = {
  message: "The database is read-only, and a secondary replica cannot serve Change Tracking.",
  advice: "Connect to the primary: leave ApplicationIntent=ReadOnly out of the connection string.",
};

export async function readSettings(catalog: Catalog): Promise<Settings> {
  const [[database, user, updateability, minutes, isCleanedUp] = []] = await catalog.rows(SETTINGS);

  return {
    database: syntax.quote(database ?? ""),
    user: syntax.quote(user ?? ""),
    isReadOnly: updateability === "READ_ONLY",
    retentionSeconds: minutes ? Number(minutes) * 60 : undefined,
    keepsForEver: isCleanedUp === "0",
  };
}

export function longerRetentionSql({ database }: Settings): string {
  return `ALTER DATABASE ${database} SET CHANGE_TRACKING (${RETENTION});`;
}

export function findProblems(settings: Settings, state: TrackingState): SetupProblem[] {
  const unseen = state.tables.filter(({ id }) => id === undefined);

  return [
    ...unseen.map(({ table }) => ({
      message: `${table.label} does not exist, or this login cannot see it.`,
      advice: `If it exists: GRANT SELECT, VIEW CHANGE TRACKING ON ${table.sql} TO ${settings.user};`,
    })),
    ...missingSteps(settings, state).flatMap(({ problem, sql }) =>
      problem ? [{ message: problem, advice: `The database's owner can run: ${sql}` }] : [],
    ),
  ];
}

export function setupScript(settings: Settings, state: TrackingState): string {
  const steps = missingSteps(settings, state);
  if (steps.length === 0)
    return `${comment(`${settings.database} is set up for sync. Nothing is missing.`)}\n`;

  return [
    comment(`Run this in ${settings.database} as its owner, outside a transaction. It is safe to run twice.`),
    ...steps.map(({ condition, sql }) => (condition ? `IF ${condition}\n  ${sql}` : sql)),
    "",
    comment("To undo it, once nothing else relies on it:"),
    ...steps.map(({ undo }) => comment(undo)).reverse(),
    "",
  ].join("\n");
}

/** A name may hold a line break, which would end the comment. */
function comment(text: string): string {
  return text.replace(/^/gm, "-- ");
}

function missingSteps({ database, user }: Settings, state: TrackingState): SetupStep[] {
  const tracking: SetupStep = {
    problem: `Change Tracking is off for the database ${database}.`,
    condition: "CHANGE_TRACKING_CURRENT_VERSION() IS NULL",
    sql: `ALTER DATABASE ${database} SET CHANGE_TRACKING = ON (${RETENTION}, AUTO_CLEANUP = ON);`,
    undo: `ALTER DATABASE ${database} SET CHANGE_TRACKING = OFF;`,
  };

  const snapshots: SetupStep = {
    sql: `ALTER DATABASE ${database} SET ALLOW_SNAPSHOT_ISOLATION ON;`,
    undo: `ALTER DATABASE ${database} SET ALLOW_SNAPSHOT_ISOLATION OFF;`,
  };

  const seen = state.tables.filter(({ id }) => id !== undefined);

  return [
    ...(state.version === undefined ? [tracking] : []),
    ...(state.allowsSnapshot ? [] : [snapshots]),
    ...seen.filter(({ beginVersion }) => beginVersion === undefined).map(enableStep),
    ...seen.filter(lacksGrant).map((table) => grantStep(table, user)),
  ];
}

/** A tracked table has no minimum only for want of a permission. */
function lacksGrant({ mayViewChanges, beginVersion, minValidVersion }: TableState): boolean {
  return !mayViewChanges || (beginVersion !== undefined && minValidVersion === undefined);
}

function enableStep({ table: { label, sql } }: TableState): SetupStep {
  return {
    problem: `Change Tracking is off for ${label}.`,
    condition: `NOT EXISTS (SELECT 1 FROM sys.change_tracking_tables WHERE object_id = OBJECT_ID(${unicodeLiteral(sql)}))`,
    sql: `ALTER TABLE ${sql} ENABLE CHANGE_TRACKING;`,
    undo: `ALTER TABLE ${sql} DISABLE CHANGE_TRACKING;`,
  };
}

function grantStep({ table: { label, sql } }: TableState, user: string): SetupStep {
  return {
    problem: `This login may not read the changes of ${label}.`,
    sql: `GRANT VIEW CHANGE TRACKING ON ${sql} TO ${user};`,
    undo: `REVOKE VIEW CHANGE TRACKING ON ${sql} FROM ${user};`,
  };
}
