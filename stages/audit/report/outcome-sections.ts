import { asCommand } from "../../../shared/caller.js";
import type { Finding } from "../../../shared/run/audit-record.js";
import { describeLocation, recordsRead } from "../../../shared/run/format.js";
import { type Difference, lastVerdict } from "../../../shared/run/verify-record.js";
import { sumOf } from "../../../shared/sum-of.js";
import { formatDuration, formatNumber, formatTime, shorten } from "../../../shared/wording.js";
import { figures, note, section, table } from "./blocks.js";
import { dividedBar, type Share } from "./charts.js";
import { type Content, html } from "./markup.js";
import type { ReportInput } from "./report-input.js";

const MAX_ID_LENGTH = 80;

/** The page is about one run, so its id need not begin the name of every part. */
function briefly(text: string, runId: string): string {
  return text.replace(/(\S+)-(\d{5,})\.jsonl(\.gz)?/g, (name, id, number) =>
    id === runId ? `part ${Number(number)}` : name,
  );
}

export function accountingSection({ run, audit, load }: ReportInput): Content {
  const read = recordsRead(run.manifest);
  const shares: Share[] = load?.result
    ? [
        { label: "written", value: load.result.written, tone: "good" },
        { label: "unchanged", value: load.result.unchanged, tone: "quiet" },
        { label: "rejected", value: load.result.rejected, tone: "warning" },
      ]
    : [
        { label: "without a finding", value: read - audit.rejected, tone: "plain" },
        { label: "with a finding", value: audit.rejected, tone: "warning" },
      ];

  const addsUp = sumOf(shares, ({ value }) => value) === read;
  const terms = shares.map(
    ({ label, value }, index) =>
      html`${index > 0 && " + "}<span><b>${formatNumber(value)}</b> ${label}</span>`,
  );

  return section(
    "Accounting",
    html`<p class="sum"><span><b>${formatNumber(read)}</b> read</span> ${addsUp ? "=" : "≠"} ${terms}</p>`,
    dividedBar(shares),
    (load?.result ?? audit).rejected > 0 &&
      note(
        html`Each rejected record is kept whole, with its reason: <code>${asCommand("cat", { runId: run.id, rejected: true })}</code>.`,
      ),
  );
}

export function findingsSection({ run, audit }: ReportInput): Content {
  return section(
    "Findings",
    audit.findings.length > 0
      ? audit.findings.map((finding) => findingBlock(finding, run.id))
      : html`<p>None. Every part matches its checksum.</p>`,
  );
}

function findingBlock({ kind, count, advice, examples }: Finding, runId: string): Content {
  const rows = examples.map((example) => [
    briefly(describeLocation(example), runId),
    shorten(example.id ?? "", MAX_ID_LENGTH),
    briefly(example.reason, runId),
  ]);

  return html`<article class="finding"><h3>${kind} <span class="count">${formatNumber(count)}</span></h3>
<p>${advice}</p>
${table([{ title: "Where", kind: "place" }, { title: "Id", kind: "id" }, { title: "Reason" }], rows)}
${count > rows.length && note(`And ${formatNumber(count - rows.length)} more.`)}</article>`;
}

export function suggestionsSection({ audit }: ReportInput): Content {
  const items = audit.suggestions.map((suggestion) => html`<li>${suggestion}</li>`);

  return items.length > 0 && section("Suggestions", html`<ul class="list">${items}</ul>`);
}

export function loadSection({ load }: ReportInput): Content {
  if (!load) return undefined;

  const { result, startedAt, finishedAt } = load;
  const number = (value: number | undefined): Content => value !== undefined && formatNumber(value);
  const end = finishedAt === undefined ? "has not finished" : `finished ${formatTime(finishedAt)}`;

  return section(
    "Load",
    result &&
      figures({
        Written: number(result.written),
        Inserted: number(result.inserted),
        Updated: number(result.updated),
        Unchanged: number(result.unchanged),
        Deleted: number(result.deleted),
        Rejected: number(result.rejected),
        "Request units": number(result.requestCharge || undefined),
        "Table version": number(result.version),
        Took: finishedAt && formatDuration((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000),
      }),
    note(html`Into <code>${load.target}</code>. It began ${formatTime(startedAt)} and ${end}.`),
  );
}

export function verifySection({ run, verify }: ReportInput): Content {
  const last = verify && lastVerdict(verify);
  if (!last) return undefined;

  const { extraSearch } = verify;
  const { matched, missing, different, extra, extraChecked, skipped, requestCharge, examples } = last.result;
  const differences = missing + different + extra;

  const columns = [
    { title: "Kind" },
    { title: "Id", kind: "id" },
    { title: "Where", kind: "place" },
    { title: "First difference" },
  ] as const;

  return section(
    "Run against target",
    figures({
      Matched: formatNumber(matched),
      Missing: formatNumber(missing),
      Different: formatNumber(different),
      Extra: extraChecked && formatNumber(extra),
      "Not judged": skipped > 0 && formatNumber(skipped),
      "Request units": requestCharge > 0 && formatNumber(requestCharge),
    }),
    examples.length > 0 &&
      table(
        columns,
        examples.map((example) => differenceRow(example, run.id)),
      ),
    differences > examples.length && note(`And ${formatNumber(differences - examples.length)} more.`),
    note(`As the target was at ${formatTime(last.at)}.`),
    !verify.result && note(`A later verify, begun ${formatTime(verify.startedAt)}, did not finish.`),
    !extraChecked &&
      extraSearch &&
      note(
        `Extra documents were last looked for at ${formatTime(extraSearch.at)}, and ${formatNumber(extraSearch.extra)} found.`,
      ),
  );
}

function differenceRow(difference: Difference, runId: string): Content[] {
  const { kind, id, path, staged = "absent", stored = "absent" } = difference;

  return [
    html`<span class="word">${kind}</span>`,
    shorten(id, MAX_ID_LENGTH),
    kind !== "extra" && briefly(describeLocation(difference), runId),
    kind === "different" &&
      html`<code>${path}</code> is <code>${staged}</code> in the run and <code>${stored}</code> in the target`,
  ];
}
