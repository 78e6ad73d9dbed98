import type { Entry } from "./segment.js";

/** In order, and without those that begin with another. Each then stands for one stretch of keys, and no two overlap. */
export function sortedPrefixes(prefixes: Iterable<string>): string[] {
  const sorted: string[] = [];

  for (const prefix of [...prefixes].sort()) {
    const last = sorted.at(-1);
    if (last === undefined || !prefix.startsWith(last)) sorted.push(prefix);
  }

  return sorted;
}

/** The prefixes that a key from `first` up to `next` could have. Without `next` there is no upper end. */
export function prefixesBetween(
  prefixes: readonly string[],
  first: string,
  next: string | undefined,
): string[] {
  const after = countBelow(prefixes, first);
  const start = after > 0 && first.startsWith(prefixes[after - 1] as string) ? after - 1 : after;

  return prefixes.slice(start, next === undefined ? undefined : countBelow(prefixes, next));
}

export function withPrefixes(entries: readonly Entry[], prefixes: readonly string[]): Entry[] {
  let index = 0;

  return entries.filter(([key]) => {
    for (let prefix = prefixes[index]; prefix !== undefined && prefix <= key; prefix = prefixes[++index]) {
      if (key.startsWith(prefix)) return true;
    }

    return false;
  });
}

function countBelow(sorted: readonly string[], key: string): number {
  let low = 0;

  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;

    if ((sorted[middle] as string) < key) low = middle + 1;
    else high = middle;
  }

  return low;
}
