import type { FieldProfile } from "../../../shared/run/audit-record.js";
import { counted, formatBytes, formatDuration, formatNumber, shorten } from "../../../shared/wording.js";
import { figures, note, percent, section, table } from "./blocks.js";
import { histogram, meter, type Tone } from "./charts.js";
import { type Content, html } from "./markup.js";
import type { ReportInput } from "./report-input.js";

const MAX_NAME_LENGTH = 160;

export function estimateSection({ audit: { estimate, documents } }: ReportInput): Content {
  if (!estimate || documents === 0) return undefined;

  return section(
    "Estimate",
    figures({
      "Request units, at least": formatNumber(estimate.requestUnits),
      [`Time at ${formatNumber(estimate.ruPerSecond)} RU/s`]: formatDuration(estimate.hours * 3600),
    }),
    note(`Basis: ${estimate.basis}`),
  );
}

export function sizesSection({ audit }: ReportInput): Content {
  const { min, mean, max, histogram: classes } = audit.profile.sizes;
  if (classes.length === 0) return undefined;

  const columns = classes.map(({ upToBytes, documents }) => ({
    label: formatBytes(upToBytes).replace(".0", ""),
    value: documents,
  }));

  return section(
    "Document sizes",
    figures({ Smallest: formatBytes(min), Mean: formatBytes(mean), Largest: formatBytes(max) }),
    histogram(
      "Documents by size. Each column counts those up to its size, and above the one before.",
      columns,
    ),
  );
}

export function partitionsSection({ audit }: ReportInput): Content {
  const { partitions } = audit.profile;
  const top = partitions?.largest[0];
  if (!partitions || !top) return undefined;

  const { limitBytes, largest, distinctKeys } = partitions;
  const ofLimit = `The largest holds ${percent(top.bytes, limitBytes)} of the ${formatBytes(limitBytes)} that a logical partition may, before indexing.`;

  const rows = largest.map(({ key, documents, bytes }) => [
    shorten(key.replace(/^\[|\]$/g, ""), MAX_NAME_LENGTH),
    formatNumber(documents),
    percent(documents, audit.documents),
    formatBytes(bytes),
    meter({ label: formatBytes(bytes), value: bytes, tone: toneOfFill(bytes / limitBytes) }, top.bytes),
  ]);

  return section(
    "Partitions",
    html`<p>${counted(distinctKeys, "logical partition")}. ${ofLimit}</p>`,
    meter({ label: ofLimit, value: top.bytes, tone: toneOfFill(top.bytes / limitBytes) }, limitBytes),
    html`<p class="scale note"><span>0</span><span>${formatBytes(limitBytes)} limit</span></p>`,
    table(
      [
        { title: "Largest partitions", kind: "code" },
        { title: "Documents", kind: "number" },
        { title: "Share", kind: "number" },
        { title: "Size", kind: "number" },
        { title: "Beside the largest", kind: "chart" },
      ],
      rows,
    ),
  );
}

function toneOfFill(share: number): Tone {
  if (share > 1) return "bad";

  return share > 0.5 ? "warning" : "plain";
}

export function fieldsSection({ audit }: ReportInput): Content {
  const { fields, moreFields } = audit.profile;
  if (fields.length === 0) return undefined;

  const rows = fields.map((field) => {
    const present = percent(field.documents, audit.documents);
    const label = `In ${present} of the documents`;

    return [
      shorten(field.path, MAX_NAME_LENGTH),
      typesOf(field),
      present,
      meter({ label, value: field.documents, tone: "plain" }, audit.documents),
    ];
  });

  return section(
    "Fields",
    table(
      [
        { title: "Field", kind: "code" },
        { title: "Types" },
        { title: "Present", kind: "number" },
        { title: "Share of documents", kind: "chart" },
      ],
      rows,
    ),
    moreFields && note("The documents have more fields, or deeper ones, than are listed."),
  );
}

function typesOf({ types, jsonText }: FieldProfile): Content {
  const counts = Object.entries(types).sort(([, a], [, b]) => b - a);
  const isMixed = counts.filter(([type]) => type !== "null").length > 1;

  return [
    counts.map(([type, count]) => (counts.length > 1 ? `${type} (${formatNumber(count)})` : type)).join(", "),
    isMixed && html` <span class="tag">mixed</span>`,
    jsonText !== undefined && html` <span class="tag">JSON text</span>`,
  ];
}

export function arraysSection({ audit }: ReportInput): Content {
  const arrays = audit.profile.fields.flatMap(({ path, arrayLength }) =>
    arrayLength ? { path, ...arrayLength } : [],
  );
  if (arrays.length === 0) return undefined;

  const columns = ["Fewest items", "Mean", "Most items"].map((title) => ({ title, kind: "number" as const }));
  const rows = arrays.map(({ path, min, mean, max }) => [
    shorten(path, MAX_NAME_LENGTH),
    formatNumber(min),
    mean.toFixed(1),
    formatNumber(max),
  ]);

  return section("Array lengths", table([{ title: "Array", kind: "code" }, ...columns], rows));
}

export function partsSection({ run, audit }: ReportInput): Content {
  const { parts } = run.manifest;
  if (parts.length === 0) return undefined;

  const damaged = audit.findings.find(({ kind }) => kind === "checksum")?.examples.map(({ part }) => part);
  const rows = parts.map(({ name, count, bytes, sha256 }) => [
    [name, damaged?.includes(name) && html` <span class="tag">damaged</span>`],
    formatNumber(count),
    formatBytes(bytes),
    sha256,
  ]);

  return section(
    "Parts",
    table(
      [
        { title: "Part", kind: "code" },
        { title: "Documents", kind: "number" },
        { title: "Size", kind: "number" },
        { title: "SHA-256 when staged", kind: "hash" },
      ],
      rows,
    ),
    note(html`In <code>${run.store.describe("")}</code>.`),
  );
}
