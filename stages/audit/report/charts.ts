// Widths are percentages rather than a scaled drawing, so that text keeps its size on any screen or paper.

import { sumOf } from "../../../shared/sum-of.js";
import { formatNumber } from "../../../shared/wording.js";
import { html, type Markup } from "./markup.js";

export type Tone = "good" | "plain" | "quiet" | "warning" | "bad";

export interface Share {
  readonly label: string;
  readonly value: number;
  readonly tone: Tone;
}

/** One record in a million must still show. */
const MIN_PERCENT = 0.6;

const PLOT = { top: 20, height: 120, labels: 24 };

function visiblePercent(value: number, whole: number): number {
  return value === 0 ? 0 : Math.min(100, Math.max(MIN_PERCENT, (100 * value) / whole));
}

function asPercent(value: number): string {
  return `${value.toFixed(2)}%`;
}

export function meter({ label, value, tone }: Share, whole: number): Markup {
  return html`<svg class="meter" role="img" aria-label="${label}"><rect class="track" width="100%" height="100%"/><rect class="${tone}" width="${asPercent(visiblePercent(value, whole))}" height="100%"/></svg>`;
}

/** A whole, divided into its shares, with a legend. */
export function dividedBar(shares: readonly Share[]): Markup {
  const whole = sumOf(shares, ({ value }) => value);
  const widths = shares.map(({ value }) => visiblePercent(value, whole));
  const scale = 100 / (sumOf(widths, Number) || 1);

  const pieces = shares.map(({ tone }, index) => {
    const x = asPercent(scale * sumOf(widths.slice(0, index), Number));
    return html`<rect class="${tone}" x="${x}" width="${asPercent(scale * (widths[index] ?? 0))}" height="100%"/>`;
  });
  const labels = shares.map(({ label, value }) => `${formatNumber(value)} ${label}`);
  const legend = shares.map(
    ({ tone }, index) =>
      html`<li><svg aria-hidden="true"><rect class="${tone}" width="100%" height="100%"/></svg>${labels[index]}</li>`,
  );

  return html`<figure><svg class="divided" role="img" aria-label="${labels.join(", ")}"><rect class="track" width="100%" height="100%"/>${pieces}</svg><ul class="legend">${legend}</ul></figure>`;
}

export function histogram(title: string, classes: readonly Omit<Share, "tone">[]): Markup {
  const most = Math.max(...classes.map(({ value }) => value));
  const step = 100 / classes.length;
  const base = PLOT.top + PLOT.height;

  const columns = classes.map(({ label, value }, index) => {
    const height = value === 0 ? 0 : Math.max(2, Math.round((PLOT.height * value) / most));
    const middle = asPercent(step * (index + 0.5));

    return html`<rect class="plain" x="${asPercent(step * (index + 0.12))}" width="${asPercent(step * 0.76)}" y="${base - height}" height="${height}"/>
<text x="${middle}" y="${base - height - 6}">${formatNumber(value)}</text><text class="axis" x="${middle}" y="${base + 17}">${label}</text>`;
  });

  return html`<figure class="histogram"><svg role="img" aria-label="${title}" height="${base + PLOT.labels}" style="min-width:${classes.length * 44}px;max-width:${classes.length * 130}px">${columns}<line x2="100%" y1="${base}" y2="${base}"/></svg><figcaption class="note">${title}</figcaption></figure>`;
}
