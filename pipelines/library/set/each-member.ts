import { forEachConcurrently } from "../../../shared/concurrency.js";
import { DataError, Sql2CosmosError, StoppedError, UsageError } from "../../../shared/errors.js";
import { GuardError } from "../../../shared/guards.js";
import type { Member, PipelineSet } from "./pipeline-set.js";

/** Each has its own connections and buffers while it works, so this bounds both. */
export const MAX_MEMBERS_AT_ONCE = 4;

const ERROR_CLASSES = { 1: StoppedError, 2: UsageError, 3: DataError } as const;

/** Works on several members at a time, and gives the results in the file's order. The first failure stops the others. */
export async function mapMembers<T>(
  set: PipelineSet,
  work: (member: Member) => Promise<T>,
  members = set.selected,
): Promise<Map<string, T>> {
  const results = new Map<string, T>();
  const { signal } = set.context;

  await forEachConcurrently(members, MAX_MEMBERS_AT_ONCE, signal, async (member) => {
    try {
      results.set(member.name, await work(member));
    } catch (error) {
      set.stop(withName(member, error));
      throw signal.reason;
    }
  });

  return new Map(members.map(({ name }) => [name, results.get(name) as T]));
}

export function withName({ name }: Pick<Member, "name">, error: unknown): unknown {
  if (!(error instanceof Sql2CosmosError)) return error;

  if (error instanceof GuardError)
    return new GuardError(error.guard, `${name}: ${error.message}`, error.hint ?? "");

  return new ERROR_CLASSES[error.exitCode](`${name}: ${error.message}`, { hint: error.hint });
}
