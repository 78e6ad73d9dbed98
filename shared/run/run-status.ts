import { readLatestAudit } from "./audit-record.js";
import { countOf, type Manifest } from "./format.js";
import { type LoadRecord, readLoads } from "./load-record.js";
import { findRefusal, type Refusal } from "./marks.js";
import { type Run, readManifest } from "./run.js";
import { countDifferences, readVerify, type VerifyRecord } from "./verify-record.js";

export type RunState = "extracting" | "staged" | "loading" | "loaded" | "verified" | "differs";

export interface RunStatus {
  readonly state: RunState;
  readonly manifest: Manifest | undefined;
  readonly loads: readonly LoadRecord[];
  /** Of the latest load. */
  readonly verify: VerifyRecord | undefined;
  /** How many records are rejected, or would be if the run were loaded. */
  readonly rejected: number;
  readonly refusal: Refusal | undefined;
}

export async function readStatus(run: Run): Promise<RunStatus> {
  const [manifest, loads] = await Promise.all([readManifest(run), readLoads(run)]);
  const latest = loads.at(-1);
  const checked = latest && (await readVerify(run, latest.targetKey));
  const verify = checked && checked.loadId === latest?.loadId ? checked : undefined;

  const rejected =
    latest?.result?.rejected ??
    (await readLatestAudit(run))?.result.rejected ??
    countOf(manifest?.setAside ?? []);

  const refusal = await findRefusal(run);

  return { state: stateOf(manifest, loads, verify), manifest, loads, verify, rejected, refusal };
}

function stateOf(
  manifest: Manifest | undefined,
  loads: readonly LoadRecord[],
  verify: VerifyRecord | undefined,
): RunState {
  const latest = loads.at(-1);

  if (!manifest) return "extracting";
  if (!latest) return "staged";
  if (!latest.finishedAt) return "loading";
  if (verify?.extraSearch?.extra) return "differs";
  if (!verify?.result) return "loaded";

  return countDifferences(verify.result) === 0 ? "verified" : "differs";
}

/** Whether nothing is left to do. Without a target, a run is finished once it is staged. */
export function isFinished({ state }: RunStatus, hasTarget: boolean): boolean {
  return state === "staged" ? !hasTarget : state !== "extracting" && state !== "loading";
}
