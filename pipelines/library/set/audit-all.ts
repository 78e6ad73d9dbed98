import type { Written } from "../../../shared/pipeline/written.js";
import { redact } from "../../../shared/secrets.js";
import type { MemberReport } from "../../../stages/audit/report/set-report.js";
import {
  type AuditOptions,
  auditChosen,
  inspectShard,
  reportInputOf,
  requireAuditable,
  writeReport,
} from "../audit.js";
import type { LibraryCall } from "../library-call.js";
import type { Result } from "../types.js";
import { auditSet } from "./audit-set.js";
import { chooseRuns, runOf } from "./choose-runs.js";
import { mapMembers } from "./each-member.js";
import { openPipelineSet } from "./pipeline-set.js";
import { SetRecords } from "./set-records.js";
import { SetResult } from "./set-result.js";

export async function auditAll(written: Written, options: AuditOptions): Promise<Result> {
  const { html, ruPerSecond, shard } = options;
  requireAuditable(options);

  const set = await openPipelineSet(written, ["staging", "target-rules"], options);
  const chosen = await chooseRuns(set, { command: "audit", runId: options.runId });
  const result = new SetResult(set, options);
  result.runId = chosen.runId;

  if (shard !== undefined) {
    result.sections = { shard };
    await result.after(mapMembers(set, (member) => inspectShard(member.call, runOf(chosen, member), shard)));

    return result.current;
  }

  const audits = mapMembers(set, (member) => auditChosen(member.call, runOf(chosen, member), ruPerSecond));
  await result.after(audits.then(() => auditSet(set, chosen.runs)));
  if (html === undefined) return result.current;

  const members = await mapMembers(set, async (member): Promise<MemberReport> => {
    const { name, call } = member;
    const { audit } = call.result;
    if (!audit) throw new Error(`${name} was not audited.`);

    return {
      name,
      container: containerOf(call),
      input: await reportInputOf(call, runOf(chosen, member), audit),
    };
  });

  const { renderSetReport } = await import("../../../stages/audit/report/set-report.js");
  const page = renderSetReport({
    name: set.name,
    runId: chosen.runId,
    members: [...members.values()],
    leftOut: set.members.filter(({ isSelected }) => !isSelected).map(({ name }) => name),
    skip: set.skip,
    notCarried: await (await SetRecords.open(set)).notCarried(chosen.runId),
  });

  await writeReport(html, page);
  return result.current;
}

/** From the settings alone, since an audit may be made without the account's connection string. */
function containerOf({ pipeline: { target } }: LibraryCall): string {
  if (!target) return "(no target)";

  return target.type === "cosmos" ? `${target.database}/${target.container}` : redact(target.path);
}
