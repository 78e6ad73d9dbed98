import { asCommand } from "../../../shared/caller.js";
import { recordsRead } from "../../../shared/run/format.js";
import { countDifferences, lastVerdict } from "../../../shared/run/verify-record.js";
import { counted, formatNumber, formatTime } from "../../../shared/wording.js";
import { SHARED_KEY } from "../shared-keys.js";
import { sourceCheck, visibilityCheck } from "./checks.js";
import { blindSpotOf, type ReportInput, restrictionsOf } from "./report-input.js";

/** From the best to the worst. */
export const TONES = ["good", "plain", "warning", "bad"] as const;

export interface Verdict {
  readonly tone: (typeof TONES)[number];
  readonly headline: string;
  readonly detail: string;
}

/** The worst that is known comes first, and only a run that is proved from the source to the target is called good. */
export function verdictOf(input: ReportInput): Verdict {
  if (input.audit.findings.some(({ kind }) => kind === "checksum")) {
    const detail = "A staged part is missing or was changed, so this run can be neither loaded nor verified.";
    return { tone: "bad", headline: "The run is damaged", detail };
  }

  const target = afterReplacement(input) ?? afterVerify(input) ?? afterLoad(input) ?? beforeLoad(input);
  const source = sourceFault(input);

  if (!source) return target.tone === "good" ? afterWholeVerify(input, target) : target;

  const isTargetWorse = TONES.indexOf(target.tone) > TONES.indexOf(source.tone);
  const [first, second] = isTargetWorse ? [target, source] : [source, target];

  return { ...first, detail: `${first.detail} ${second.headline}. ${second.detail}` };
}

/** What is known to be in the source and not in the run, whether or not the pipeline accepts it. */
function sourceFault(input: ReportInput): Verdict | undefined {
  const source = sourceCheck(input);
  const visibility = visibilityCheck(input);
  const isHidden = restrictionsOf(input).length > 0;

  if (source.state === "failed") {
    const detail = isHidden ? `${source.summary} ${visibility.summary}` : source.summary;
    return { tone: "bad", headline: "The run does not balance with the source", detail };
  }

  if (isHidden) {
    const tone = visibility.state === "failed" ? "bad" : "warning";
    return { tone, headline: "The login may not see all of the source", detail: visibility.summary };
  }

  if (source.state === "partial") {
    return { tone: "warning", headline: "Rows without a parent were left out", detail: source.summary };
  }

  return undefined;
}

/** Verify compares the target with the run, so alone it says nothing about the source. */
function afterWholeVerify(input: ReportInput, { detail }: Verdict): Verdict {
  const { state, summary } = sourceCheck(input);
  const blindSpot = blindSpotOf(input);

  if (state === "passed" && blindSpot) {
    return {
      tone: "plain",
      headline: "Verified, but hidden rows cannot be ruled out",
      detail: `The run balances with the rows that the login sees. ${detail} ${blindSpot}`,
    };
  }

  return state === "passed"
    ? {
        tone: "good",
        headline: "Reconciled and verified",
        detail: `The run balances with the source, and nothing was found hidden from the login. ${detail}`,
      }
    : { tone: "plain", headline: "Target verified, source not reconciled", detail: `${detail} ${summary}` };
}

function afterReplacement({ load, verify, later }: ReportInput): Verdict | undefined {
  if (!load || !later?.replaced) return undefined;

  const { at, by } = later.replaced;
  const last = verify && lastVerdict(verify);

  const loaded = load.finishedAt
    ? `This run was loaded at ${formatTime(load.finishedAt)}`
    : "This run's load did not finish";
  const checked = last
    ? `, and verify found ${counted(countDifferences(last.result), "difference")} at ${formatTime(last.at)}`
    : "";

  return {
    tone: "warning",
    headline: "Replaced by a later load",
    detail: `${loaded}${checked}. At ${formatTime(at)}, ${by === undefined ? "other data" : `run ${by}`} was loaded over it, so this page does not describe the target as it is now.`,
  };
}

function afterVerify({ run, audit, load, verify, later }: ReportInput): Verdict | undefined {
  const last = verify && lastVerdict(verify);
  if (!last) return undefined;

  const { matched, missing, different } = last.result;
  const { extra = 0, at: extraAt = last.at } = verify.extraSearch ?? {};

  const found = [
    missing > 0 && `${formatNumber(missing)} missing`,
    different > 0 && `${formatNumber(different)} different`,
    extra > 0 && `${formatNumber(extra)} extra`,
  ].filter(Boolean);

  if (found.length > 0) {
    const detail = `Verify found ${found.join(", ")}, as of ${formatTime(missing + different > 0 ? last.at : extraAt)}.`;
    return { tone: "bad", headline: "The target differs from the run", detail };
  }

  if (!verify.result) {
    const detail = `The verify of ${formatTime(last.at)} found no difference, but a later one broke off. To settle it: ${asCommand("verify", { runId: run.id })}.`;
    return { tone: "warning", headline: "The last verify did not finish", detail };
  }

  if (load && !load.result) return undefined;

  const read = recordsRead(run.manifest);
  if (read === 0) return undefined;

  const repairs = later?.repairs.length
    ? ` It has been followed by ${counted(later.repairs.length, "repair")}.`
    : "";
  const detail =
    `${formatNumber(matched)} of ${counted(read, "record")} in the run ${matched === 1 ? "was" : "were"} ` +
    `in the target at ${formatTime(last.at)}, value for value.${repairs}`;

  return matched === read
    ? { tone: "good", headline: "The target matches the run", detail }
    : {
        tone: "warning",
        headline: `Verified, with ${counted(read - matched, "record")} ${(load?.result ?? audit).rejected === read - matched ? "rejected" : "not judged"}`,
        detail,
      };
}

function afterLoad({ run, load }: ReportInput): Verdict | undefined {
  if (!load || recordsRead(run.manifest) === 0) return undefined;

  if (!load.result) {
    const detail = `The target may hold part of the run. To resume: ${asCommand("load", { runId: run.id })}.`;
    return { tone: "warning", headline: "The load has not finished", detail };
  }

  const detail = `The target has not been read back. To prove the load: ${asCommand("verify", { runId: run.id })}.`;
  const { rejected } = load.result;

  return rejected > 0
    ? { tone: "warning", headline: `Loaded, with ${counted(rejected, "record")} rejected`, detail }
    : { tone: "plain", headline: "Loaded, not yet verified", detail };
}

function beforeLoad({ run, audit }: ReportInput): Verdict {
  const read = recordsRead(run.manifest);
  if (read === 0)
    return { tone: "warning", headline: "The run is empty", detail: "The source gave no records." };

  const flagged = `The audit holds back ${formatNumber(audit.rejected)} of ${counted(read, "record")}`;

  if (!audit.loadable) {
    const why = audit.findings.some(({ kind }) => kind === SHARED_KEY)
      ? "Another pipeline has documents with the same id and partition key"
      : `${flagged}, more than maxRejects allows`;
    const detail = `${why}. Nothing has been sent to the target.`;
    return { tone: "bad", headline: "Not ready to load", detail };
  }

  if (audit.rejected > 0) {
    const headline = `Ready to load, with ${counted(audit.rejected, "record")} rejected`;
    return {
      tone: "warning",
      headline,
      detail: `${flagged}, which maxRejects allows. Nothing has been sent yet.`,
    };
  }

  const detail = `No findings in ${counted(read, "document")}. Nothing has been sent to the target yet.`;
  return { tone: "plain", headline: "Ready to load", detail };
}
