import type { StageProgress } from "../../shared/context.js";
import { counted, formatDuration, formatNumber } from "../../shared/wording.js";
import type { RateWindow } from "./rate-window.js";

/** The facts on the live line of a stage. The most important come first, since a narrow terminal drops the last. */
export function stageFacts(window: RateWindow<StageProgress>, now: number): string[] {
  const { documents, totalDocuments: total, requestCharge } = window.latest;
  const about = isEstimate(window.latest) ? "~" : "";
  const amount = total
    ? `${formatNumber(documents)}/${about}${formatNumber(total)}`
    : counted(documents, "document");

  const rate = window.perSecond((progress) => progress.documents, now);
  if (rate === undefined) return [amount];

  const chargeRate = window.perSecond((progress) => progress.requestCharge ?? 0, now) ?? 0;

  return [
    amount,
    `${formatNumber(rate)}/s`,
    ...(requestCharge ? [`${formatNumber(chargeRate)} RU/s`] : []),
    ...(total && rate > 0 ? [`${about}${formatDuration((total - documents) / rate)} left`] : []),
  ];
}

/** How far a stage had come when it stopped, and how much of that a resume keeps. */
export function describeStop(progress: StageProgress, canResume: boolean): string {
  const { stage, documents, totalDocuments: total } = progress;
  const amount = total
    ? `${formatNumber(documents)} of ${isEstimate(progress) ? "about " : ""}${counted(total, "document")}`
    : counted(documents, "document");

  return `The ${stage} stopped at ${amount}.${canResume ? ` ${whatIsKept(progress)}` : ""}`;
}

function whatIsKept({ stage, documents, saved }: StageProgress): string {
  if (saved === undefined) return "Its work is saved only as a whole, so a resume starts it again.";
  if (stage === "reconcile") return "A resume goes on from the saved counts of the run and of the source.";
  if (saved === 0) return "None of that is saved, so a resume does it again.";
  if (saved >= documents) return "All of that is saved, and a resume goes on from there.";

  return `Of those, ${formatNumber(saved)} ${saved === 1 ? "is" : "are"} saved, and a resume does the rest.`;
}

/** Every later stage has the run's own count. */
function isEstimate({ stage }: StageProgress): boolean {
  return stage === "extract";
}
