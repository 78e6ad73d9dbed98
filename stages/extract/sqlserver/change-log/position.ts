import type { TableState, TrackingState } from "./tracking-state.js";

/** What a table was like at a position. */
export type TableMark = {
  readonly label: string;
  readonly id: string;
  readonly beginVersion: string;
  readonly modifiedAt: string;
  /** A fingerprint. */
  readonly columns: string;
  /** See sentinel-rows.ts. */
  readonly sentinel?: string[];
};

/** It is stored. Versions are text, because they have 64 bits. */
export type TrackingPosition = {
  readonly version: string;
  readonly recoveryFork?: string;
  readonly tables: TableMark[];
};

export function markOf(position: TrackingPosition, label: string): TableMark | undefined {
  return position.tables.find((mark) => mark.label === label);
}

/** Why the changes after the position are not all known, as far as the state shows. */
export function findDoubt(position: TrackingPosition, state: TrackingState): string | undefined {
  const { version, recoveryFork, tables } = state;
  if (version === undefined) return "Change Tracking was switched off for the database";

  const isOtherFork = recoveryFork && position.recoveryFork && recoveryFork !== position.recoveryFork;
  if (isOtherFork || BigInt(version) < BigInt(position.version))
    return "the database was restored or replaced";

  return tables.map((table) => tableDoubt(position, table)).find((doubt) => doubt !== undefined);
}

function tableDoubt(position: TrackingPosition, now: TableState): string | undefined {
  const { label } = now.table;
  const mark = markOf(position, label);

  if (!mark) return `${label} was not followed before`;
  if (now.id === undefined) return `${label} was dropped or renamed, or this login can no longer see it`;
  if (now.id !== mark.id) return `${label} was replaced by another table of that name`;

  if (now.beginVersion === undefined || now.minValidVersion === undefined)
    return `Change Tracking was switched off for ${label}`;

  // The check of the minimum alone would miss this when nothing was committed between the position and the truncate.
  if (now.beginVersion !== mark.beginVersion) return resetDoubt(label);

  // Tracking that began at the position's own version can begin there again, and then only the date moves.
  if (mark.beginVersion === position.version && now.modifiedAt !== mark.modifiedAt)
    return `${label} was altered, and its Change Tracking may have been off meanwhile`;

  if (BigInt(now.minValidVersion) > BigInt(position.version))
    return `the changes of ${label} after version ${position.version} have expired`;

  return undefined;
}

export function resetDoubt(label: string): string {
  return `${label} was truncated, or its Change Tracking was switched off and on again`;
}

/** Sentinels are dropped as soon as the version moves on, because from then on a truncate shows in the catalog. */
export function advanced(after: TrackingPosition, state: TrackingState): TrackingPosition {
  const { version = after.version, recoveryFork = after.recoveryFork } = state;
  if (version === after.version && after.tables.some(({ sentinel }) => sentinel)) return after;

  const tables = state.tables.flatMap(({ table, modifiedAt }) => {
    const mark = markOf(after, table.label);
    if (!mark) return [];

    const { sentinel: _, ...kept } = mark;
    return [{ ...kept, modifiedAt }];
  });

  return { version, ...(recoveryFork && { recoveryFork }), tables };
}
