import type { DataFile } from "../../../shared/delta/log/actions.js";
import { rowJson } from "../../../shared/delta/sql/json-text.js";
import { ROW, withScans } from "../../../shared/delta/sql/scan.js";
import { PLACE, placeOf } from "../../../shared/delta/staged-rows.js";
import { fieldAt } from "../../../shared/json/scan.js";
import type { CompleteRun } from "../../../shared/run/run.js";
import type { Difference } from "../../../shared/run/verify-record.js";
import { shorten } from "../../../shared/wording.js";
import { MAX_EXAMPLES } from "../difference-tally.js";
import type { Comparison } from "./compare.js";
import type { DifferenceSink } from "./difference-sink.js";

const TOKEN = /"(?:[^"\\]|\\.)*"|[^"[\]{},:]+|./gs;

/** A row of the table `verdicts`. A missing record has no file, and an extra row has no place. */
interface VerdictRow {
  readonly id: string;
  readonly place: number;
  readonly file: number;
  readonly fileRow: number;
  readonly deletes: boolean;
}

/** Gives the sink the differences among the verdicts that `compare` left. */
export async function listDifferences(
  comparison: Comparison,
  run: CompleteRun,
  sink: DifferenceSink,
): Promise<void> {
  for await (const { id, place } of verdictsOf(comparison, "missing")) {
    await sink.add({ kind: "missing", id, ...placeOf(run, place) });
  }

  let different = 0;
  let lastPlace: number | undefined;

  for await (const verdict of verdictsOf(comparison, "different")) {
    // A record that differs from several rows with its key is one difference.
    if (verdict.place === lastPlace) continue;
    lastPlace = verdict.place;

    // Finding the field costs a query, so only the examples get one.
    const detail = ++different <= MAX_EXAMPLES ? await whatDiffers(comparison, verdict) : {};
    await sink.add({ kind: "different", id: verdict.id, ...placeOf(run, verdict.place), ...detail });
  }

  for await (const { id, file, fileRow } of verdictsOf(comparison, "extra")) {
    const { path } = comparison.files[file] as DataFile;

    await sink.add({ kind: "extra", id, row: { file: path, index: fileRow } });
  }
}

async function* verdictsOf(
  { table, signal }: Comparison,
  kind: Difference["kind"],
): AsyncIterable<VerdictRow> {
  const batches = table.database.stream<[string[], bigint[], number[], bigint[], boolean[]]>(
    `SELECT id, place, file, file_row, deletes FROM verdicts
    WHERE verdict = '${kind}' ORDER BY place, file, file_row`,
    signal,
  );

  for await (const [ids, places, files, fileRows, deletes] of batches) {
    for (const [index, id] of ids.entries()) {
      yield {
        id,
        place: Number(places[index]),
        file: Number(files[index]),
        fileRow: Number(fileRows[index]),
        deletes: deletes[index] === true,
      };
    }
  }
}

type Detail = Pick<Difference, "path" | "staged" | "stored">;

async function whatDiffers(
  { table, layout, files, rows, signal }: Comparison,
  verdict: VerdictRow,
): Promise<Detail> {
  if (verdict.deletes) return { path: "the row", staged: "deleted", stored: "still there" };

  async function textOf(query: string, condition: string): Promise<string> {
    const sql = `SELECT ${rowJson(layout.schema, "keep")} AS text FROM (${query}) WHERE ${condition}`;
    return String((await table.database.run(sql, signal))[0]?.text);
  }

  const stored = await withScans(
    table,
    layout,
    files.slice(verdict.file, verdict.file + 1),
    signal,
    ([scan]) => textOf(scan?.rows ?? "", `${ROW} = ${verdict.fileRow}`),
  );

  return firstDifference(await textOf(rows, `${PLACE} = ${verdict.place}`), stored);
}

/** Both texts have the same fields in the same order, so they are alike up to the first value that differs. */
function firstDifference(staged: string, stored: string): Detail {
  const ours = staged.match(TOKEN) ?? [];
  const theirs = stored.match(TOKEN) ?? [];

  const index = ours.findIndex((token, position) => token !== theirs[position]);
  const offset = ours.slice(0, index).join("").length;

  // Where one array ends before the other there is no single value to show.
  const shown = (text: string, token = ""): string =>
    shorten(/^[[\]{},]$/.test(token) ? text.slice(offset) : token);

  return {
    path: fieldAt(staged, offset),
    staged: shown(staged, ours[index]),
    stored: shown(stored, theirs[index]),
  };
}
