// What the database's owner must set up, and what of it is missing.

import { RUN_SETUP, type SetupProblem, type WatchedTable } from "../../../../shared/sync/change-log.js";
import { findObstacle, holdsRows, loggedNames, RELATIONS, type Relation } from "./replica-identity.js";
import { ask, parseRow, parseRows, type Server } from "./server.js";

interface Publication {
  readonly hasAllOperations: boolean;
  readonly hasAllTables: boolean;
  readonly isViaRoot: boolean;
  readonly omitsGenerated: boolean;
  readonly tables: readonly { id: string; hasRowFilter: boolean; hasColumnList: boolean }[];
}

export interface Setup {
  readonly version: number;
  readonly walLevel: string;
  readonly isStandby: boolean;
  /** As a statement names it. */
  readonly role: string;
  readonly mayReplicate: boolean;
  readonly mayFlush: boolean;
  readonly hasRoomForSlot: boolean;
  readonly publicationName: string;
  readonly publication: Publication | null;
  /** With each, the table itself and then its partitions. */
  readonly tables: readonly { table: WatchedTable; tree: readonly Relation[] }[];
}

const MIN_VERSION = 130_000;

/** Columns that later versions added are read through JSON. Amazon RDS gives the right to replicate as a role. */
const SETUP = `
  SELECT pg_catalog.json_build_object(
    'version', current_setting('server_version_num')::int,
    'walLevel', current_setting('wal_level'),
    'isStandby', pg_catalog.pg_is_in_recovery(),
    'role', quote_ident(current_user),
    'mayReplicate', EXISTS (
      SELECT FROM pg_catalog.pg_roles
      WHERE rolname = current_user AND (rolsuper OR rolreplication)
        OR rolname = 'rds_replication' AND pg_catalog.pg_has_role(oid, 'USAGE')),
    'mayFlush', (
      SELECT bool_and(pg_catalog.has_function_privilege(oid, 'EXECUTE')) FROM pg_catalog.pg_proc
      WHERE proname = 'pg_logical_emit_message'),
    'hasRoomForSlot', (
      SELECT count(*) < current_setting('max_replication_slots')::int FROM pg_catalog.pg_replication_slots
      WHERE slot_name <> @slot),
    'publication', (
      SELECT pg_catalog.json_build_object(
        'hasAllOperations', pubinsert AND pubupdate AND pubdelete AND pubtruncate,
        'hasAllTables', puballtables,
        'isViaRoot', coalesce(pg_catalog.to_json(p) ->> 'pubviaroot' = 'true', false),
        'omitsGenerated', coalesce(pg_catalog.to_json(p) ->> 'pubgencols' = 'n', false),
        'tables', ARRAY(
          SELECT pg_catalog.json_build_object(
            'id', prrelid::text,
            'hasRowFilter', pg_catalog.to_json(r) ->> 'prqual' IS NOT NULL,
            'hasColumnList', pg_catalog.to_json(r) ->> 'prattrs' IS NOT NULL)
          FROM pg_catalog.pg_publication_rel AS r WHERE prpubid = p.oid))
      FROM pg_catalog.pg_publication AS p WHERE pubname = @publication))`;

export async function readSetup(server: Server, tables: readonly WatchedTable[]): Promise<Setup> {
  const relations = parseRows<Relation>(await ask(server, RELATIONS));

  return {
    ...parseRow<Setup>(await ask(server, SETUP)),
    publicationName: server.parameters.publication,
    tables: tables.map((table) => ({ table, tree: relations.filter(({ tableId }) => tableId === table.id) })),
  };
}

export function setupProblems(setup: Setup): SetupProblem[] {
  return [
    ...serverProblems(setup),
    ...publicationProblems(setup).map((message) => ({ message, advice: RUN_SETUP })),
    ...setup.tables.flatMap(({ table, tree }) => tableProblems(table, tree)),
  ];
}

export function* serverProblems(setup: Setup): Generator<SetupProblem> {
  if (setup.version < MIN_VERSION) {
    yield {
      message: "Following changes needs PostgreSQL 13 or later.",
      advice: "Set sync.read to everything.",
    };
  }

  if (setup.isStandby) {
    yield { message: "The server is a standby.", advice: "Connect to the primary, not to a read replica." };
  }

  if (setup.walLevel !== "logical") {
    yield {
      message: `The server's wal_level is ${setup.walLevel}, and sync needs logical.`,
      advice:
        "Run ALTER SYSTEM SET wal_level = logical, and restart the server. On Azure Database for PostgreSQL, set the server parameter wal_level to LOGICAL, and restart.",
    };
  }

  if (!setup.mayReplicate) {
    yield {
      message: `The role ${setup.role} lacks the REPLICATION right.`,
      advice: `As a superuser, or on Azure Database for PostgreSQL as the server's administrator: ALTER ROLE ${setup.role} REPLICATION;`,
    };
  }

  if (!setup.mayFlush) {
    yield {
      message: `The role ${setup.role} may not call pg_logical_emit_message, by which sync gets the log onto disk.`,
      advice: "Grant it EXECUTE on both functions of that name.",
    };
  }

  if (!setup.hasRoomForSlot) {
    yield {
      message: "The server has no free replication slot.",
      advice:
        "Drop one that pg_replication_slots shows to be unused, or raise max_replication_slots (on Azure, a server parameter) and restart.",
    };
  }
}

function publicationProblems({ publication, publicationName, tables }: Setup): string[] {
  const subject = `The publication ${publicationName}`;
  if (!publication) return [`${subject} does not exist.`];

  const faults: string[] = [];
  if (!publication.hasAllOperations)
    faults.push("does not publish all of insert, update, delete and truncate");

  for (const { table, tree } of tables) {
    const entries = publication.tables.filter(({ id }) => tree.some((relation) => relation.id === id));
    const isListed = publication.hasAllTables || entries.some(({ id }) => id === table.id);
    const hasGeneratedIdentity = tree.some(({ identity, storedGenerated }) =>
      storedGenerated.some((name) => identity.includes(name)),
    );

    if (!isListed) faults.push(`lacks ${table.label}`);
    if (entries.some((entry) => entry.hasRowFilter)) faults.push(`has a row filter on ${table.label}`);
    if (entries.some((entry) => entry.hasColumnList)) faults.push(`has a column list on ${table.label}`);
    if (publication.omitsGenerated && hasGeneratedIdentity) {
      faults.push(`leaves out the generated columns of ${table.label}`);
    }
  }

  if (publication.isViaRoot)
    faults.push("has publish_via_partition_root, which hides some changes of partitions");

  return faults.map((fault) => `${subject} ${fault}.`);
}

function tableProblems(table: WatchedTable, tree: readonly Relation[]): SetupProblem[] {
  const obstacle = findObstacle(tree);
  if (obstacle) return [obstacleProblem(table, obstacle)];

  return tree.filter(holdsRows).flatMap((relation) => {
    const { sql, hasIdentity } = relation;
    if (!hasIdentity)
      return { message: `${sql} has no primary key as its replica identity.`, advice: RUN_SETUP };

    const missing = table.columns.filter((name) => !loggedNames(relation).includes(name));
    if (missing.length === 0) return [];

    return {
      message: `The replica identity of ${sql} no longer has ${missing.join(", ")}.`,
      advice: "Start sync again, so that it reads the table's definition anew.",
    };
  });
}

export function obstacleProblem({ label }: WatchedTable, obstacle: string): SetupProblem {
  return {
    message: `${label} ${obstacle}.`,
    advice: "Leave it out of the mapping, or set sync.read to everything.",
  };
}
