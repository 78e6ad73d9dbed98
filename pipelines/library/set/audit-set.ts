import type { AuditRecord, Finding } from "../../../shared/run/audit-record.js";
import type { CompleteRun } from "../../../shared/run/run.js";
import type { TargetRun } from "../../../shared/run/target-run.js";
import { hasDamagedParts } from "../../../stages/audit/audit.js";
import { findSharedKeys, type RunInTarget, SHARED_KEY } from "../../../stages/audit/shared-keys.js";
import { auditResultOf, ensureAudit } from "../audit.js";
import type { PipelineSet } from "./pipeline-set.js";
import { type MemberRun, runsOf } from "./side-by-side.js";
import { TargetRecords } from "./target-records.js";
import { addressOf, groupByTarget, type TargetGroup } from "./targets.js";

export interface AuditedMember extends MemberRun {
  readonly audit: AuditRecord;
}

/** Adds to each selected member's audit the keys that it shares with another member of its target. */
export async function auditSet(set: PipelineSet, runs: ReadonlyMap<string, CompleteRun>): Promise<void> {
  await recordAudits(set, await withAudits(runsOf(set, runs)), await TargetRecords.open(set));
}

export async function withAudits(members: readonly MemberRun[]): Promise<AuditedMember[]> {
  const audited: AuditedMember[] = [];

  for (const member of members)
    audited.push({ ...member, audit: await ensureAudit(member.call, member.run, member.context) });

  return audited;
}

export async function recordAudits(
  set: PipelineSet,
  members: readonly AuditedMember[],
  records: TargetRecords,
): Promise<void> {
  const sharedKeys = await searchSharedKeys(set, members, records);

  for (const { name, call, audit } of members) {
    const result = call.result.audit ?? auditResultOf(audit, call);
    const shared = sharedKeys.get(name) ?? [];
    const findings = [...shared, ...result.findings.filter(({ kind }) => kind !== SHARED_KEY)];

    call.record({ audit: { ...result, findings, loadable: result.loadable && shared.length === 0 } });
  }
}

/** The findings by member. They are not stored, since they depend on what the others have loaded by now. */
export async function searchSharedKeys(
  set: PipelineSet,
  members: readonly AuditedMember[],
  records: TargetRecords,
): Promise<Map<string, Finding[]>> {
  const found = new Map<string, Finding[]>();

  for (const group of groupByTarget(set).filter(({ length }) => length > 1)) {
    const selected = membersIn(group, members);
    if (selected.length === 0 || selected.some(({ audit }) => hasDamagedParts(audit))) continue;

    const keyOf = (line: string): string | undefined => {
      const name = group[0].call.target.nameOf(line);
      return name && JSON.stringify([name.id, ...(name.partitionKey ?? [])]);
    };

    const runs = await runsInTarget(group, selected, records);
    for (const entry of await findSharedKeys(runs, keyOf, set.context.signal)) found.set(...entry);
  }

  return found;
}

export function membersIn<M extends MemberRun>(group: TargetGroup, members: readonly M[]): M[] {
  const names = new Set(group.map(({ name }) => name));

  return members.filter(({ name }) => names.has(name));
}

/** A repair adds to what its pipeline has loaded, where a full run takes the place of that. */
export async function runsBeneath(member: MemberRun, records: TargetRecords): Promise<TargetRun[]> {
  return member.run.header.scope === "repair" ? records.loadedBy(member) : [];
}

async function runsInTarget(
  group: TargetGroup,
  selected: readonly AuditedMember[],
  records: TargetRecords,
): Promise<RunInTarget[]> {
  const runs = selected.map(
    ({ name, run, audit }): RunInTarget => ({ pipeline: name, run, audit, isToLoad: true }),
  );
  if (addressOf(group[0]) === undefined) return runs;

  function addLoaded(pipeline: string, loaded: readonly TargetRun[]): void {
    runs.push(...loaded.map((run) => ({ ...run, pipeline, isToLoad: false })));
  }

  for (const member of selected) addLoaded(member.name, await runsBeneath(member, records));
  for (const other of await records.othersIn(group)) addLoaded(other.name, other.runs);

  return runs;
}
