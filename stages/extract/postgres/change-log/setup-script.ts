// The SQL that the database's owner runs.
//
// The publication does not use publish_via_partition_root. With it, the log hides the TRUNCATE of a partition, and
// tells the table's replica identity where the rows were logged by the partition's.

import { command } from "../../../../shared/caller.js";
import { UsageError } from "../../../../shared/errors.js";
import { findObstacle, holdsRows, VERSION_18 } from "./replica-identity.js";
import { obstacleProblem, type Setup, serverProblems } from "./setup.js";

/** Throws for a table that could not be published without harm to the application. */
export function setupScript(setup: Setup): string {
  for (const { table, tree } of setup.tables) {
    const obstacle = findObstacle(tree);
    if (!obstacle) continue;

    const { message, advice } = obstacleProblem(table, obstacle);
    throw new UsageError(message, { hint: advice });
  }

  const { publicationName, role, mayReplicate } = setup;
  const relations = new Map(
    setup.tables.flatMap(({ tree }) => tree.map((relation) => [relation.id, relation])),
  );
  const keyless = [...relations.values()].filter((relation) => holdsRows(relation) && !relation.hasIdentity);

  const tables = [...new Set(setup.tables.map(({ table }) => `  ${table.sql}`))].join(",\n");
  const options = setup.version >= VERSION_18 ? "\nWITH (publish_generated_columns = stored)" : "";

  // The script grants REPLICATION itself, so the lack of it is not among the problems that it lists.
  const problems = [...serverProblems({ ...setup, mayReplicate: true })];
  const undoing = [
    `DROP PUBLICATION ${publicationName};`,
    ...keyless.map(
      ({ sql, isIdentityNothing }) =>
        `ALTER TABLE ${sql} REPLICA IDENTITY ${isIdentityNothing ? "NOTHING" : "DEFAULT"};`,
    ),
    ...(mayReplicate ? [] : [`ALTER ROLE ${role} NOREPLICATION;`]),
  ];

  return [
    ...problems.map((problem) => comment(`${problem.message} ${problem.advice}\n`)),
    comment("Run this as the owner of the tables. If sync has begun, running it again causes one full pass."),
    comment(
      "A published table needs a primary key or REPLICA IDENTITY FULL, or else its UPDATE and DELETE fail.",
    ),
    "BEGIN;",
    "SET LOCAL lock_timeout = '5s';",
    ...keyless.map(({ sql }) => `ALTER TABLE ${sql} REPLICA IDENTITY FULL;`),
    `DROP PUBLICATION IF EXISTS ${publicationName};`,
    `CREATE PUBLICATION ${publicationName} FOR TABLE\n${tables}${options};`,
    "COMMIT;",
    ...(mayReplicate
      ? []
      : [
          "",
          comment("As a superuser, or on Azure as the server's administrator:"),
          `ALTER ROLE ${role} REPLICATION;`,
        ]),
    "",
    comment(
      `To undo it, run ${command("sync", { drop: true })}, which drops the replication slot that sync creates, and then:`,
    ),
    ...undoing.map(comment),
  ].join("\n");
}

/** A table's name may hold a line break. */
function comment(text: string): string {
  return text.replace(/^(?=.)/gm, "-- ");
}
