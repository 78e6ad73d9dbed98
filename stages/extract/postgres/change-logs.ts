import type { ChangeLogs } from "../sql/change-logs.js";
import { PostgresChangeLog } from "./change-log/postgres-change-log.js";
import { loggedColumns } from "./change-log/replica-identity.js";

export const changeLogs: ChangeLogs = {
  loggedColumns,
  open: (database, options) => new PostgresChangeLog(database, options),
};
