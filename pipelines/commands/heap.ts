import { setFlagsFromString } from "node:v8";

/**
 * With memory to spare, V8 lets the heap grow to four times what is in use. That is too much for `sync`, which runs
 * for weeks. Collecting more often costs CPU. The setting is the process's, so the library leaves it alone.
 */
export function limitHeapGrowth(): void {
  setFlagsFromString("--heap-growing-percent=50");
}
