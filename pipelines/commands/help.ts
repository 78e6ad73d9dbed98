// The tables that `--help` ends with. docs/reference/commands.md is made from them too.

import type { Guard } from "../../shared/guards.js";

/** What each guard refuses. */
export const GUARD_HELP: Readonly<Record<Guard, string>> = {
  "older-run": "Going back to a run older than the one loaded last.",
  "empty-run": "`recreate` or `tableAction` for a run without documents.",
  "small-run": "The same for a --from run that looks like a repair and lacks --repair.",
  shrink:
    "With `deleteMissing`, `recreate` or `tableAction`: a fall beyond `maxDeletePercent` since the last load, " +
    "in the documents or in the rows of one embedded field.",
  "rejected-records":
    "Deleting what a rejected record may stand for: by `deleteMissing` while a record's id cannot be read, " +
    "or by `verify --fix` while there is any.",
  "short-vacuum": "A `vacuumHours` that can delete Delta files that are still in use.",
  "delete-extra":
    "Deleting extra documents with `verify --extra --fix`. The other differences are still fixed.",
  "shared-target":
    "The same, when another pipeline has loaded into the target. " +
    "Also a load that could harm a pipeline that was removed from the file, or left out.",
};

export const EXIT_CODE_HELP = {
  0: "All done.",
  1: "Stopped. The message gives the command that resumes.",
  2: "Wrong usage or pipeline file.",
  3:
    "The data needs attention: findings, rejected records, differences, a guard's refusal, " +
    "a run that does not reconcile, or a table that is not carried.",
  "130, 143":
    "Stopped by SIGINT or SIGTERM, with progress saved. A `sync` without --once exits 0 or 3 instead.",
};

export const ENVIRONMENT_HELP = {
  SQL_CONNECTION: "The database that `init` connects to. It may be in a `.env` in the working folder.",
  SQL2COSMOS_DEBUG: "Set to 1, it adds a stack trace to an error.",
  TMPDIR: "The folder for temporary files, such as those of the search for duplicates.",
  HTTPS_PROXY: "The proxy for Cosmos DB.",
  HTTP_PROXY: "The same, for a plain-HTTP address.",
  NO_PROXY: "The hosts that are reached without the proxy.",
  NODE_EXTRA_CA_CERTS: "A file with the certificate of a private authority, a proxy or an emulator.",
  AZURE_CLIENT_ID: "For Entra ID: a user-assigned managed identity, or a service principal.",
  AZURE_TENANT_ID: "For Entra ID: the tenant, where the connection string has no `Tenant Id`.",
  AZURE_FEDERATED_TOKEN_FILE: "For Entra ID: the token of a workload identity. Kubernetes sets it.",
  PGPASSWORD: "PostgreSQL's password, where the connection string has none.",
};

/** A tab makes yargs lay the text out in columns. */
export function helpTable(title: string, rows: Readonly<Record<string, string>>): string {
  return [`${title}:`, ...Object.entries(rows).map(([name, meaning]) => `  ${name}  \t${meaning}`)].join(
    "\n",
  );
}
