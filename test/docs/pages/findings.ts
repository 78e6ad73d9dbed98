import { execFileSync } from "node:child_process";
import { join } from "node:path";
import {
  COSMOS_FINDINGS,
  DELTA_FINDINGS,
  GENERAL_FINDINGS,
  REFUSALS,
} from "../../../shared/run/finding-kinds.js";
import { ROOT } from "../manual.js";
import { code, page, tableWithNotes, withCodeFlags } from "./markdown.js";

const HEADER = ["Kind", "Meaning", "Advice"];

/** Advice is worded for the command or for the library as its module loads, so it takes a process of its own. */
const PRINT_ADVICE = `
  import "./pipelines/commands/speak-in-flags.js";
  import { cosmosRules } from "./stages/audit/cosmos/cosmos-rules.js";
  import { deltaRules } from "./stages/audit/delta/delta-rules.js";
  import { adviceOf } from "./stages/audit/inspection.js";
  import { SHARED_KEY_ADVICE } from "./stages/audit/shared-keys.js";

  const cosmos = { ...adviceOf(cosmosRules({ partitionKey: ["/id"] }, false)), ...SHARED_KEY_ADVICE };
  console.log(JSON.stringify({ cosmos, delta: adviceOf(deltaRules({ keys: ["id"] })) }));`;

export function findingsPage() {
  const options = { cwd: join(ROOT, "dist"), encoding: "utf8" } as const;
  const { cosmos, delta } = JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "-e", PRINT_ADVICE], options),
  );
  const refusals = Object.entries(REFUSALS).map(([kind, { meaning, advice }]) => [
    code(kind),
    meaning,
    advice,
  ]);

  return page(
    "Findings",
    "`shared/run/finding-kinds.ts` and the audit's advice",
    "A record with a finding is rejected. [`maxRejects`](keys.md#top-level) says how many a load accepts, and `cat --rejected` prints them.",
    "## Any target",
    findingsTable(GENERAL_FINDINGS, cosmos),
    "## Cosmos DB",
    findingsTable(COSMOS_FINDINGS, cosmos),
    "## Delta",
    findingsTable(DELTA_FINDINGS, delta),
    "## Refused during the load",
    "Only Cosmos DB itself can find these. The load rejects the document, goes on, and ends with exit code 3.",
    tableWithNotes(HEADER, refusals),
  );
}

function findingsTable(meanings: Record<string, string>, advice: Record<string, string>) {
  const rows = Object.entries(meanings).map(([kind, meaning]) => {
    if (!advice[kind]) throw new Error(`The finding ${kind} has no advice.`);

    return [code(kind), meaning, withCodeFlags(advice[kind]).replaceAll(". ", ".\n")];
  });

  return tableWithNotes(HEADER, rows);
}
