// One page for a pipeline set: the whole first, and then each pipeline's own report, folded away.

import { groupBy } from "../../../shared/group-by.js";
import { sumOf } from "../../../shared/sum-of.js";
import { counted, formatBytes, formatDuration, formatNumber, shorten } from "../../../shared/wording.js";
import { figures, note, section, table } from "./blocks.js";
import { page, runReport } from "./html-report.js";
import { type Content, html, type Markup } from "./markup.js";
import { isFromDatabase, type ReportInput } from "./report-input.js";
import { TONES, type Verdict, verdictOf } from "./verdict.js";

export interface MemberReport {
  readonly name: string;
  /** The container or table that it is loaded into, for people. */
  readonly container: string;
  readonly input: ReportInput;
}

export interface SetReportInput {
  readonly name: string;
  readonly runId: string;
  readonly members: readonly MemberReport[];
  /** The pipelines that `--only` left out. */
  readonly leftOut: readonly string[];
  readonly skip: readonly string[];
  /** Undefined when no reconcile of the whole file has looked. */
  readonly notCarried: readonly string[] | undefined;
}

type Containers = ReadonlyMap<string, readonly MemberReport[]>;

export function renderSetReport(set: SetReportInput): string {
  const { name, runId, members } = set;
  const containers = groupBy(members, ({ container }) => container);
  const { tone, headline, detail } = verdictOfSet(set);

  const totals = figures({
    Pipelines: formatNumber(members.length),
    Containers: formatNumber(containers.size),
    Documents: formatNumber(documentsOf(members)),
    Size: formatBytes(sumOf(members, ({ input }) => input.audit.bytes)),
  });

  return page(
    `${name}: ${headline} (run ${runId})`,
    html`<article>
<h1>${name} <small>run ${runId}</small></h1>
${totals}
<div class="verdict ${tone}"><h2>${headline}</h2><p>${detail}</p></div>
${[diagramSection(containers), notCarriedSection(set), costSection(containers), pipelinesSection(members)]}
</article>`,
  );
}

function documentsOf(members: readonly MemberReport[]): number {
  return sumOf(members, ({ input }) => input.audit.documents);
}

function worstTone(members: readonly MemberReport[]): Verdict["tone"] {
  return TONES[Math.max(...members.map(({ input }) => TONES.indexOf(verdictOf(input).tone)))] ?? "plain";
}

/** The whole is as good as its worst pipeline, and is not called good while a table may be missing from it. */
function verdictOfSet({ members, leftOut, notCarried }: SetReportInput): Verdict {
  const tone = worstTone(members);
  const byHeadline = groupBy(members, ({ input }) => verdictOf(input).headline);
  const worst = members.map(({ input }) => verdictOf(input)).find((verdict) => verdict.tone === tone);

  const sentences = [...byHeadline].map(([headline, group]) =>
    byHeadline.size === 1
      ? `That holds for ${members.length === 1 ? "the one pipeline" : `all ${members.length} pipelines`}.`
      : `${headline}: ${shorten(group.map(({ name }) => name).join(", "), 200)}.`,
  );
  if (leftOut.length > 0) sentences.push(`This report leaves out ${shorten(leftOut.join(", "), 200)}.`);

  if (notCarried?.length && tone !== "bad") {
    const detail = [
      ...(byHeadline.size === 1 ? [`Of what is carried: ${worst?.headline}.`] : []),
      ...sentences,
    ].join(" ");
    return {
      tone: "bad",
      headline: `${counted(notCarried.length, "table is", "tables are")} not carried`,
      detail,
    };
  }

  const isUnknown = notCarried === undefined && members.some(({ input }) => isFromDatabase(input));
  if (isUnknown) sentences.push("Whether every table is carried has not been checked.");

  const isPartial = isUnknown || leftOut.length > 0;
  return {
    tone: tone === "good" && isPartial ? "plain" : tone,
    headline: worst?.headline ?? "",
    detail: sentences.join(" "),
  };
}

function diagramSection(containers: Containers): Markup {
  const arrow = html`<span class="arrow" aria-label="into">→</span>`;

  const flows = [...containers].map(([container, members]) => {
    const feeds = members.map(
      ({ name, input }) =>
        html`<div class="feed"><ul class="tables">${tableNodes(input)}</ul>${arrow}<div class="node ${verdictOf(input).tone}">${name}<p class="note">${counted(input.audit.documents, "document")}</p></div></div>`,
    );

    return html`<figure class="flow"><div class="feeds">${feeds}</div>${arrow}<div class="node container ${worstTone(members)}"><strong>${container}</strong><p class="note">${counted(documentsOf(members), "document")}</p></div></figure>\n`;
  });

  return section(
    "Tables into containers",
    note(
      "Tables, pipelines and containers, from left to right. A bold table gives the documents, and the others are embedded in them. A dashed one is copied in as a lookup.",
    ),
    flows,
  );
}

function tableNodes({ run: { header }, reconcile }: ReportInput): Content {
  const { tables, path, query } = header.read;
  const root = tables?.[0]?.name ?? header.from ?? path ?? (query ? "a query" : header.sourceType);
  const carried = new Set(reconcile?.tables.map((each) => each.table));
  const lookups = new Set(reconcile?.lookups.map((each) => each.table).filter((name) => !carried.has(name)));

  const others = new Set(tables?.map(({ name }) => name).filter((name) => name !== root));

  return [
    [...others].map((name) => html`<li class="node ${lookups.has(name) && "lookup"}">${name}</li>`),
    html`<li class="node root">${root}</li>`,
  ];
}

function notCarriedSection({ notCarried, skip }: SetReportInput): Markup {
  const list = (names: readonly string[], tone: string): Markup =>
    html`<ul class="tables left">${names.map((name) => html`<li class="node ${tone}">${name}</li>`)}</ul>`;

  function finding(): Content {
    if (!notCarried)
      return html`<p>They have not been looked for. A reconcile of the whole file does that.</p>`;
    if (notCarried.length === 0)
      return html`<p>Every table that the login sees is carried${skip.length > 0 && ", or named under skip"}.</p>`;

    return [html`<p>No pipeline carries these, and skip does not name them:</p>`, list(notCarried, "bad")];
  }

  return section(
    "Tables not carried",
    finding(),
    skip.length > 0 && [html`<p>Left behind on purpose:</p>`, list(skip, "quiet")],
  );
}

function costSection(containers: Containers): Markup {
  const titles = ["Documents", "Size", "Estimated RU", "Estimated time", "RU spent", "Load took"];
  const rows = [...containers].map(([container, members]) => [container, ...costsOf(members)]);

  return section(
    "Cost and time",
    table(
      [{ title: "Container", kind: "name" }, ...titles.map((title) => ({ title, kind: "number" as const }))],
      rows,
    ),
    note(
      "An estimate is for that container alone at the throughput in its pipelines' reports, without an index. A load's time runs from its first start to its end, stops included.",
    ),
  );
}

function costsOf(members: readonly MemberReport[]): Content[] {
  const estimates = members.flatMap(({ input }) => input.audit.estimate ?? []);
  const loads = members.flatMap(({ input: { load } }) => (load?.finishedAt ? load : []));
  const isLoaded = loads.length === members.length;

  const start = Math.min(...loads.map(({ startedAt }) => Date.parse(startedAt)));
  const end = Math.max(...loads.map(({ finishedAt = "" }) => Date.parse(finishedAt)));

  return [
    formatNumber(documentsOf(members)),
    formatBytes(sumOf(members, ({ input }) => input.audit.bytes)),
    estimates.length > 0 && formatNumber(sumOf(estimates, ({ requestUnits }) => requestUnits)),
    estimates.length > 0 && formatDuration(sumOf(estimates, ({ hours }) => hours * 3600)),
    isLoaded ? formatNumber(sumOf(loads, ({ result }) => result?.requestCharge ?? 0)) : "not loaded",
    isLoaded && formatDuration((end - start) / 1000),
  ];
}

function pipelinesSection(members: readonly MemberReport[]): Markup {
  const reports = members.map(({ name, input }) => {
    const { tone, headline } = verdictOf(input);

    return html`<details ${tone === "bad" && "open"}><summary><strong>${name}</strong> <span class="state ${tone}">${headline}</span></summary>${runReport(input)}</details>\n`;
  });

  return section("Each pipeline", reports);
}
