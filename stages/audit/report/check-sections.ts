import { asCommand } from "../../../shared/caller.js";
import { lastVerdict } from "../../../shared/run/verify-record.js";
import { formatTime } from "../../../shared/wording.js";
import { section } from "./blocks.js";
import type { Tone } from "./charts.js";
import { type Check, sourceCheck, targetCheck, visibilityCheck } from "./checks.js";
import { type Content, html } from "./markup.js";
import { blindSpotOf, isFromDatabase, type ReportInput } from "./report-input.js";

/** Each state has a word, since a print may have no colour. */
const STATES: Record<Check["state"], { readonly word: string; readonly tone: Tone }> = {
  passed: { word: "Passed", tone: "good" },
  partial: { word: "In part", tone: "warning" },
  failed: { word: "Failed", tone: "bad" },
  unchecked: { word: "Not checked", tone: "quiet" },
};

export function checksSection(input: ReportInput): Content {
  const checks = [
    ...(isFromDatabase(input) ? [visibilityCheck(input)] : []),
    sourceCheck(input),
    targetCheck(input),
  ];

  const items = checks.map(({ title, state, summary, at }) => {
    const { word, tone } = STATES[state];

    return html`<li><b>${title}</b><span class="state ${tone}">${word}</span><p>${summary}</p><span class="note">${at && formatTime(at)}</span></li>\n`;
  });

  return section("Checks", html`<ul class="checks">${items}</ul>`);
}

export function notCheckedSection(input: ReportInput): Content {
  const { run, reconcile, verify } = input;
  const isVerified = verify && lastVerdict(verify);

  const gaps = [
    !reconcile &&
      "Whether the run holds all of the source. The number of records read is the extract's own count.",
    reconcile &&
      "Source values one by one. Reconcile compares row counts and the totals listed, and not text or dates.",
    reconcile &&
      run.header.read.query !== undefined &&
      "Rows that the query itself leaves out, as an inner join does. Its result was counted, not its tables.",
    reconcile &&
      run.header.read.query !== undefined &&
      "What hides rows in tables that the query reaches only through a procedure or a function.",
    reconcile?.lookups.some(({ inNoDocument }) => inNoDocument > 0) &&
      "Why some rows of a lookup are in no document. They are counted below, and are not in the target.",
    blindSpotOf(input) &&
      "Row-level security, since the login lacks VIEW DEFINITION: SQL Server does not show such a login its policies.",
    isFromDatabase(input) && run.header.read.tables && "Tables and columns that the mapping does not read.",
    !isVerified && "Whether the target holds the run's documents.",
    isVerified &&
      !verify.extraSearch &&
      html`Documents that only the target has. <code>${asCommand("verify", { extra: true })}</code> looks for them.`,
    "Changes to the source or the target after the times above. Writing this page reads neither.",
  ];

  return section(
    "Not checked",
    html`<ul class="list">${gaps.map((gap) => gap && html`<li>${gap}</li>`)}</ul>`,
  );
}
