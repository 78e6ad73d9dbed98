import { expect, it } from "vitest";
import { RateWindow } from "../../../pipelines/terminal/rate-window.js";
import { describeStop, stageFacts } from "../../../pipelines/terminal/stage-line.js";
import type { StageProgress } from "../../../shared/context.js";

const at = (stage, documents: number, more = {}): StageProgress => ({
  type: "progress",
  stage,
  documents,
  totalDocuments: 9000,
  ...more,
});

it.each([
  ["extract", ["7,000/~9,000", "500/s", "~4.0 s left"]],
  ["load", ["7,000/9,000", "500/s", "4.0 s left"]],
])("gives the time left of a resumed %s by the speed of this attempt", (stage, facts) => {
  const window = new RateWindow(at(stage, 0), 0);

  window.add(at(stage, 6000), 10);
  window.add(at(stage, 7000), 2010);

  expect(stageFacts(window, 2010)).toEqual(facts);
});

it("has no time left without a total", () => {
  const window = new RateWindow(at("extract", 0), 0);
  window.add(at("extract", 100, { totalDocuments: undefined }), 1000);

  expect(stageFacts(window, 1000)).toEqual(["100 documents", "100/s"]);
});

it.each([
  [at("extract", 500, { saved: 500 }), /500 of about 9,000 documents\. All of that is saved/],
  [at("extract", 500, { saved: 0, totalDocuments: undefined }), /at 500 documents\. None of that is saved/],
  [at("audit", 500, { saved: 200 }), /500 of 9,000 documents\. Of those, 200 are saved/],
  [at("reconcile", 500, { saved: 500 }), /saved counts of the run and of the source/],
  [at("verify", 500), /a resume starts it again/],
])("tells what a stop keeps: %#", (progress, sentence) => {
  expect(describeStop(progress, true)).toMatch(sentence);
});

it("promises nothing where there is no resume", () => {
  expect(describeStop(at("load", 500), false)).toBe("The load stopped at 500 of 9,000 documents.");
});
