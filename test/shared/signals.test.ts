import { getEventListeners } from "node:events";
import { expect, it } from "vitest";
import { followSignal } from "../../shared/signals.js";

it("passes an abort on to those that still follow, and to one that comes late", () => {
  const source = new AbortController();
  const [left, stayed, late] = [new AbortController(), new AbortController(), new AbortController()];

  const unfollow = followSignal(source.signal, left);
  followSignal(source.signal, stayed);
  unfollow();
  source.abort("stop");
  followSignal(source.signal, late);

  expect([left, stayed, late].map(({ signal }) => signal.reason)).toEqual([undefined, "stop", "stop"]);
});

it("has one listener for any number of followers, and leaves none", () => {
  const { signal } = new AbortController();
  const unfollows = Array.from({ length: 20 }, () => followSignal(signal, new AbortController()));
  expect(getEventListeners(signal, "abort")).toHaveLength(1);

  for (const unfollow of unfollows) unfollow();
  expect(getEventListeners(signal, "abort")).toHaveLength(0);
});
