import { UsageError } from "../../../shared/errors.js";
import type { ChangeLogs } from "../sql/dialect/change-logs.js";
import { loggedColumns } from "./change-log/replica-identity.js";

export const changeLogs: ChangeLogs = {
  loggedColumns,

  open() {
    throw new UsageError("PostgreSQL's change log cannot be read yet.");
  },
};
