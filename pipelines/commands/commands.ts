import type { Command } from "./command.js";
import { completionCommand } from "./completion.js";
import {
  catCommand,
  checkCommand,
  diffCommand,
  initCommand,
  previewCommand,
  runsCommand,
} from "./look-commands.js";
import {
  auditCommand,
  cleanCommand,
  extractCommand,
  loadCommand,
  planCommand,
  reconcileCommand,
  runCommand,
  verifyCommand,
} from "./stage-commands.js";
import { syncCommand } from "./sync-command.js";

/** In the order of `--help`. */
export const COMMANDS: readonly Command[] = [
  runCommand,
  extractCommand,
  reconcileCommand,
  auditCommand,
  loadCommand,
  verifyCommand,
  cleanCommand,
  planCommand,
  syncCommand,
  initCommand,
  checkCommand,
  previewCommand,
  runsCommand,
  catCommand,
  diffCommand,
  completionCommand,
];
