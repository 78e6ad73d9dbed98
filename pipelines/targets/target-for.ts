import type { Context } from "../../shared/context.js";
import { fingerprint } from "../../shared/fingerprint.js";
import type { Pipeline, TargetSettings } from "../../shared/pipeline/pipeline.js";
import type { RunHeader } from "../../shared/run/header.js";
import { adviceForCopy } from "../../stages/audit/cosmos/copy-advice.js";
import { cosmosRules } from "../../stages/audit/cosmos/cosmos-rules.js";
import type { TargetRules } from "../../stages/audit/rules.js";
import { cosmosTarget } from "./cosmos.js";
import { deltaTarget } from "./delta.js";
import type { Target } from "./target.js";

export function targetFor(settings: TargetSettings, context: Context): Target {
  switch (settings.type) {
    case "cosmos":
      return cosmosTarget(settings);
    case "delta":
      return deltaTarget(settings, context);
  }
}

/** Names a target's folder in a run. */
export function targetKeyOf(target: Target): string {
  return fingerprint(target.address());
}

/** The target's rules; without a target, those of a container partitioned by `/id`. */
export async function rulesFor(
  target: Target | undefined,
  { source, target: settings }: Pipeline,
  staged?: Pick<RunHeader, "lossyNumbers" | "sourceType" | "read">,
  oldKey = staged?.read.partitionKey,
): Promise<TargetRules> {
  const keepsLossyNumbers = (source ?? staged)?.lossyNumbers === "keep";

  const rules = await (target?.rules(keepsLossyNumbers) ??
    cosmosRules({ partitionKey: ["/id"] }, keepsLossyNumbers));

  const isCopy = (staged?.sourceType ?? source?.type) === "cosmos" && settings?.type !== "delta";
  return isCopy ? { ...rules, advice: { ...rules.advice, ...adviceForCopy(oldKey) } } : rules;
}
