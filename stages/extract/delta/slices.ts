import type { DataFile } from "../../../shared/delta/log/actions.js";
import type { Snapshot } from "../../../shared/delta/log/snapshot.js";
import { sumOf } from "../../../shared/sum-of.js";

/** Files `from` up to but not including `to`, of all that one version has. */
export type Slice = { readonly version: number; readonly from: number; readonly to: number };

/** Opening a file takes about as long as reading this much of one. */
const FILE_COST_BYTES = 64 * 1024;

const MIN_PARALLEL_BYTES = 4 * 1024 * 1024;

export const PARALLEL_SLICES = 2;

/** Consecutive ranges of the version's files, each with about the same number of bytes in the files that are `wanted`. */
export function sliceFiles(
  { version, files }: Pick<Snapshot, "version" | "files">,
  wanted: readonly DataFile[],
  shards: number | undefined,
): Slice[] {
  const costs = wanted.map((file) => file.size + FILE_COST_BYTES);
  let left = sumOf(costs, (cost) => cost);

  const count = Math.min(wanted.length, shards ?? (left > MIN_PARALLEL_BYTES ? PARALLEL_SLICES : 1));
  const starts = [0];
  let next = 0;

  for (let toCome = count; toCome > 1; toCome--) {
    let taken = 0;

    do taken += costs[next++] ?? 0;
    while (wanted.length - next >= toCome && taken + (costs[next] ?? 0) / 2 <= left / toCome);

    starts.push(files.indexOf(wanted[next] as DataFile, starts.at(-1)));
    left -= taken;
  }

  return starts.map((from, index) => ({ version, from, to: starts[index + 1] ?? files.length }));
}
