import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { formatBytes, formatDuration, formatNumber } from "../../shared/wording.js";
import type { RateWindow } from "./rate-window.js";

/**
 * The facts on the live line of a sync that is between two full passes. The most important come first, since a narrow
 * terminal drops the last.
 */
export function syncFacts(window: RateWindow<SyncProgress>): string[] {
  const { state, lagSeconds, written, deleted, rejected, heldBytes } = window.latest;

  return [
    state === "retrying" ? "retrying after a fault" : `lag ${formatDuration(lagSeconds)}`,
    ...(rejected > 0 ? [`${formatNumber(rejected)} rejected`] : []),
    ...(state === "retrying" ? [] : ratesOf(window)),
    `${formatNumber(written)} written`,
    `${formatNumber(deleted)} deleted`,
    ...(heldBytes === undefined ? [] : [`${formatBytes(heldBytes)} of log held`]),
  ];
}

function ratesOf(window: RateWindow<SyncProgress>): string[] {
  const changes = window.perSecond(({ written, deleted }) => written + deleted);
  const charge = window.perSecond(({ requestCharge }) => requestCharge);
  if (changes === undefined || charge === undefined) return [];

  return [`${formatNumber(changes)}/s`, `${formatNumber(charge)} RU/s`];
}
