// The scheduler and its pacers against metered ranges, on a fake clock.

import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import type { PendingOperation } from "../../../shared/cosmos/bulk/range-queue.js";
import { type Batch, Scheduler } from "../../../shared/cosmos/bulk/scheduler.js";
import { TokenBucket } from "../../../shared/cosmos/bulk/token-bucket.js";
import { Meter } from "../../servers/cosmos/partitions/meter.js";

const RU_PER_WRITE = 7;
const BYTES = 750;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function pendingAt(effectiveKey: string) {
  return {
    operation: { bytes: BYTES },
    effectiveKey,
    addedAt: performance.now(),
    alone: false,
  } as PendingOperation;
}

/** One range that never runs out of work. `limits` may be changed while it runs. */
function simulate(
  limits: { range: number; budget?: number; isClosed?: boolean },
  refill: "each-second" | "evenly",
  latency = 30,
) {
  const meter = new Meter();
  const budget = new TokenBucket(() => limits.budget);
  const scheduler = new Scheduler(
    { ranges: [{ id: "0", min: "" }] },
    {
      budget,
      concurrency: 128,
      expectsMore: () => true,
      send,
    },
  );
  let counts = { served: 0, throttled: 0 };

  const waitMs = () => (limits.isClosed ? 100 : meter.waitMs(limits.range, refill));

  async function send({ queue, pendings, estimate }: Batch) {
    let served = 0;
    for (; served < pendings.length && waitMs() === 0; served++) meter.charge(RU_PER_WRITE);

    const throttled = pendings.length - served;
    const requestCharge = served * RU_PER_WRITE;
    const retryAfterMillis = throttled && waitMs();
    counts = { served: counts.served + served, throttled: counts.throttled + throttled };

    await new Promise((resolve) => setTimeout(resolve, latency));

    queue.pacer.answered({
      estimate,
      requestCharge,
      operations: pendings.length,
      throttled,
      retryAfterMillis,
    });
    budget.spend(requestCharge - estimate);
    scheduler.recordCharge(requestCharge, served * BYTES);
    scheduler.requeue(pendings);
  }

  for (let count = 0; count < 2000; count++) scheduler.add(pendingAt("00"));
  scheduler.dispatch();

  return async function over(seconds: number) {
    counts = { served: 0, throttled: 0 };
    await vi.advanceTimersByTimeAsync(seconds * 1000);

    return {
      ruPerSecond: (counts.served * RU_PER_WRITE) / seconds,
      throttledPerSecond: counts.throttled / seconds,
      throttled: counts.throttled / (counts.served + counts.throttled),
    };
  };
}

describe.each(["each-second", "evenly"] as const)("a range that is refilled %s", (refill) => {
  it.each([
    [400, 30, 0.98],
    [4000, 30, 0.98],
    [10_000, 30, 0.98],
    [10_000, 200, 0.97],
  ])("is kept busy at %i RU/s and %i ms, and seldom throttled", async (range, latency, share) => {
    const over = simulate({ range }, refill, latency);
    await over(15);

    const { ruPerSecond, throttled } = await over(20);

    expect(ruPerSecond).toBeGreaterThan(share * range);
    expect(throttled).toBeLessThan(0.02);
  });

  it.each([4000, 10_000])(
    "is seldom throttled at %i RU/s, even counting its first seconds",
    async (range) => {
      expect((await simulate({ range }, refill)(25)).throttled).toBeLessThan(0.02);
    },
  );

  it.each([0, 5])("is spared while it serves nothing, from second %i, and soon busy again", async (start) => {
    const limits = { range: 10_000, isClosed: start === 0 };
    const over = simulate(limits, refill);
    await over(start);

    limits.isClosed = true;
    await over(2);
    expect((await over(3)).throttledPerSecond).toBeLessThan(500);

    limits.isClosed = false;
    await over(2);
    expect((await over(3)).ruPerSecond).toBeGreaterThan(9000);
  });

  it("is busy again within six seconds of a time when it served next to nothing", async () => {
    const limits = { range: 100 };
    const over = simulate(limits, refill);
    await over(10);

    limits.range = 10_000;
    await over(6);

    expect((await over(3)).ruPerSecond).toBeGreaterThan(9000);
  });

  it("is followed when its RU rise and fall", async () => {
    const limits = { range: 1000 };
    const over = simulate(limits, refill);
    await over(5);

    for (const range of [8000, 2000]) {
      limits.range = range;
      await over(10);

      const { ruPerSecond, throttled } = await over(10);

      expect(ruPerSecond).toBeGreaterThan(0.9 * range);
      expect(throttled).toBeLessThan(0.1);
    }
  });
});

it("holds a budget that changes", async () => {
  const limits = { range: 10_000, budget: 1000 };
  const over = simulate(limits, "each-second");

  for (const budget of [1000, 3000, 500]) {
    limits.budget = budget;

    expect((await over(20)).ruPerSecond / budget).toBeCloseTo(1, 1);
  }
});

it("sends what waited for two ranges to the one that they were merged into", () => {
  const sent: [string, number][] = [];
  const send = async ({ queue, pendings }: Batch) => void sent.push([queue.id, pendings.length]);
  const options = {
    budget: new TokenBucket(() => undefined),
    concurrency: 8,
    expectsMore: () => false,
    send,
  };
  const scheduler = new Scheduler(
    {
      ranges: [
        { id: "1", min: "" },
        { id: "2", min: "1f" },
      ],
    },
    options,
  );

  for (const key of ["00", "10", "20"]) scheduler.add(pendingAt(key));
  scheduler.setRanges([{ id: "3", min: "" }]);
  scheduler.dispatch();

  expect(sent).toEqual([["3", 3]]);
});
