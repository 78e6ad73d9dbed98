import { tmpdir } from "node:os";
import { codeOf, messageOf, StoppedError } from "../errors.js";

interface Explanation {
  readonly reason: string;
  readonly hint: string;
}

const FULL = { reason: "the disk is full", hint: "Free some space." };
const DENIED = { reason: "permission is denied", hint: "Give this user access to it, or name another path." };
const BLOCKED = { reason: "a part of its path is a file, not a folder", hint: "Name another path." };

/** Node's own words name a system call, and often a temporary file that the user has never heard of. */
const EXPLANATIONS: Readonly<Record<string, Explanation>> = {
  ENOSPC: FULL,
  EDQUOT: FULL,
  EACCES: DENIED,
  EPERM: DENIED,
  ENOTDIR: BLOCKED,
  EROFS: { reason: "the file system is read-only", hint: "Name a path on another one." },
  EISDIR: { reason: "it is a folder", hint: "Name a file." },
  ENOENT: { reason: "there is no such file or folder", hint: "Check the path, and that its folder exists." },
  EMFILE: { reason: "too many files are open", hint: "Raise the limit, as with ulimit -n 4096." },
};

export function explainDiskError(cause: unknown): Explanation {
  // Making a folder fails with EEXIST where a file has its name.
  if (codeOf(cause) === "EEXIST" && (cause as NodeJS.ErrnoException).syscall === "mkdir") return BLOCKED;

  return (
    EXPLANATIONS[codeOf(cause) ?? ""] ?? { reason: messageOf(cause), hint: "Check the path and its disk." }
  );
}

/** `action` completes "Could not …", before the file's name. */
export function diskError(action: string, file: string, cause: unknown): StoppedError {
  const { reason, hint } = explainDiskError(cause);

  return new StoppedError(`Could not ${action} ${file}: ${reason}.`, { hint, cause });
}

export function temporaryFilesError(cause: unknown): StoppedError {
  const variable = process.platform === "win32" ? "TEMP" : "TMPDIR";

  return new StoppedError(
    `Could not write temporary files in ${tmpdir()}: ${explainDiskError(cause).reason}.`,
    {
      hint: `Set ${variable} to a folder that exists, may be written to, and has room.`,
      cause,
    },
  );
}
