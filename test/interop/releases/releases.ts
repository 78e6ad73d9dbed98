import { describe } from "vitest";
import { prepareRelease, type Release } from "../../support/release.js";

export { CHECKOUT, type Release } from "../../support/release.js";

/** The commit of every release. This build is checked against each of them. */
const RELEASES = ["0948530"];

/** Declares the tests once for each release. They are skipped for a release that git's history lacks. */
export async function describeEachRelease(declareTests: (release: Release) => void) {
  for (const commit of RELEASES) {
    const release = await prepareRelease(commit);

    describe.skipIf(!release.isAvailable)(`after release ${commit}`, () => declareTests(release));
  }
}
