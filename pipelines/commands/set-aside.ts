import { accessSync, appendFileSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { UsageError } from "../../shared/errors.js";
import type { RejectedRecord } from "../../shared/run/format.js";
import { diskError, explainDiskError } from "../../shared/storage/disk-error.js";

/** Adds rejected records to the file of `--set-aside`. It is tried now, because a direct copy cannot be resumed. */
export function setAsideIn(file: string): (record: RejectedRecord) => void {
  requireWritable(file);

  return (record) => {
    try {
      appendFileSync(file, `${JSON.stringify(record)}\n`);
    } catch (error) {
      throw diskError("add a rejected record to", file, error);
    }
  };
}

/** Leaves no empty file behind, so that the file's presence means that something was rejected. */
function requireWritable(file: string): void {
  try {
    const found = statSync(file, { throwIfNoEntry: false });

    // Opening a named pipe and closing it again would end its reader.
    if (found && !found.isFIFO()) appendFileSync(file, "");
    else accessSync(found ? file : dirname(file), constants.W_OK);
  } catch (error) {
    const { reason, hint } = explainDiskError(error);

    throw new UsageError(`--set-aside cannot write to ${file}: ${reason}.`, { hint });
  }
}
