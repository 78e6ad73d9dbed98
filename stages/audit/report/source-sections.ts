import type { Restriction, SourceDescription } from "../../../shared/run/header.js";
import type {
  ReconcileExample,
  ReconcileResult,
  SourceChange,
} from "../../../shared/run/reconcile-record.js";
import { sumOf } from "../../../shared/sum-of.js";
import { counted, formatBytes, formatNumber, formatTime } from "../../../shared/wording.js";
import { facts, note, section, type TableColumn, table } from "./blocks.js";
import { type Content, html } from "./markup.js";
import { isFromDatabase, type ReportInput, restrictionsOf } from "./report-input.js";

const SOURCE_NAMES: Readonly<Record<string, string>> = {
  sqlserver: "SQL Server",
  postgres: "PostgreSQL",
  files: "Files",
  delta: "Delta table",
  cosmos: "Cosmos DB",
};

const SOURCE_CHANGES: Record<SourceChange, string> = {
  changed: "The source was written to after the run began, which may explain the difference.",
  unchanged:
    "The source was not written to after the run began, so a change does not explain the difference.",
  unknown: "The difference cannot be told apart from a change to the source after the run began.",
};

const EXAMPLE_KINDS: Record<ReconcileExample["kind"], string> = {
  missing: "Only in the source",
  extra: "Only in the run",
  different: "Other values in the run",
  "without-parent": "Without a parent",
};

const SCOPES = { full: false, repair: "A repair of some documents", changes: "One step of a sync" } as const;

export function readSection(input: ReportInput): Content {
  const { header, manifest } = input.run;
  const { server, database, login, path, tables, query, parameters = {} } = header.read;
  const values = Object.entries(parameters).map(([name, value]) => `@${name} = ${JSON.stringify(value)}`);

  return section(
    "What was read",
    facts({
      Source: SOURCE_NAMES[header.sourceType] ?? header.sourceType,
      Server: server,
      Database: database,
      Login: login ?? (isFromDatabase(input) && "not recorded"),
      Path: header.from ?? path,
      Scope: SCOPES[header.scope],
      Began: formatTime(header.createdAt),
      Finished: formatTime(manifest.completedAt),
      Staged: `${counted(manifest.documents, "document")}, ${formatBytes(manifest.bytes)}`,
    }),
    tables && filtersTable(tables),
    query !== undefined && html`<pre>${query.replace(/\r\n?/g, "\n").replaceAll("\t", "  ")}</pre>`,
    values.length > 0 && note(html`Parameters: <code>${values.join(", ")}</code>`),
    restrictionsOf(input).map(restrictionBlock),
  );
}

function filtersTable(tables: NonNullable<SourceDescription["tables"]>): Content {
  const rows = tables.map(({ name, filter }) => [
    name,
    filter ? html`<code>${filter.replace(/[\t\r]/g, " ")}</code>` : "none",
  ]);

  return table([{ title: "Table", kind: "name" }, { title: "Filter" }], rows);
}

function restrictionBlock({ message, advice }: Restriction): Content {
  return html`<div class="callout warning"><p><b>${message}</b></p><p>${advice}</p></div>`;
}

export function reconcileSection({ reconcile }: ReportInput): Content {
  if (!reconcile) return undefined;

  const { tables, lookups, totals, examples, sourceChange, startedAt, finishedAt } = reconcile;
  const rejected = sumOf(tables, (each) => each.rejected);

  return section(
    "Source against run",
    tables.length > 0 && rowsTable(reconcile),
    rejected > 0 &&
      note(`Of those in documents, the extract rejected the records that hold ${counted(rejected, "row")}.`),
    lookups.length > 0 && lookupsTable(reconcile),
    totals.length > 0 && totalsTable(reconcile),
    examples.length > 0 && examplesTable(reconcile),
    sourceChange && html`<p>${SOURCE_CHANGES[sourceChange]}</p>`,
    note(`The database was counted from ${formatTime(startedAt)} to ${formatTime(finishedAt)}.`),
  );
}

function rowsTable({ tables }: ReconcileResult): Content {
  const rows = tables.map((each) => [
    placeOf(each),
    ...[each.rows, each.inDocuments, each.filtered].map((count) => formatNumber(count)),
    marked(formatNumber(each.withoutParent), each.withoutParent > 0, each.allowsOrphans ? "warning" : "bad"),
    marked(formatNumber(each.unexplained), each.unexplained !== 0),
  ]);

  return table(
    columnsOf("Table", "Rows", "In documents", "Filtered", "Without a parent", "Unexplained"),
    rows,
  );
}

function lookupsTable({ lookups }: ReconcileResult): Content {
  const rows = lookups.map((each) => [
    placeOf(each),
    ...[each.rows, each.inNoDocument, each.expectedCopies].map((count) => formatNumber(count)),
    marked(formatNumber(each.stagedCopies), each.stagedCopies !== each.expectedCopies),
  ]);

  return table(columnsOf("Lookup", "Rows", "In no document", "Copies expected", "Copies in the run"), rows);
}

function totalsTable({ totals }: ReconcileResult): Content {
  const rows = totals.map(({ name, source, staged }) => [
    name,
    withSeparators(source),
    withSeparators(staged),
    marked(source === staged ? "equal" : "differs", source !== staged),
  ]);

  return table(columnsOf("Total", "In the source", "In the run", "Result"), rows);
}

/** A total may have more digits than a double. */
function withSeparators(decimal: string): string {
  return decimal.replace(/\d+/, (whole) => BigInt(whole).toLocaleString("en-US"));
}

function examplesTable({ examples }: ReconcileResult): Content {
  const rows = examples.map((each) => [placeOf(each), each.key, EXAMPLE_KINDS[each.kind]]);

  return table(
    [{ title: "Examples", kind: "name" }, { title: "Key", kind: "code" }, { title: "Found" }],
    rows,
  );
}

function columnsOf(first: string, ...numbers: string[]): TableColumn[] {
  return [{ title: first, kind: "code" }, ...numbers.map((title) => ({ title, kind: "number" as const }))];
}

/** One table may be embedded in several places. */
function placeOf({ table: name, path }: { readonly table: string; readonly path: string }): Content {
  return [name, path !== "" && html` <span class="note">as ${path}</span>`];
}

function marked(text: string, isMarked: boolean, tone: "bad" | "warning" = "bad"): Content {
  return isMarked ? html`<mark class="${tone}">${text}</mark>` : text;
}
