import { describe, expect, it } from "vitest";
import { linkProblems, namedPageProblems } from "./checks/links.js";
import { longCells, quotedMessages, unknownMessages } from "./checks/text.js";
import { readManual, readSource } from "./manual.js";

const manual = readManual();
const source = readSource();
const sample = (text: string) => ({ path: "docs/sample.md", text });

describe("links", () => {
  it("all resolve, within the repository", () => {
    expect(manual.flatMap(linkProblems)).toEqual([]);
  });

  it("resolve from the source and the examples too", () => {
    expect(source.flatMap(namedPageProblems)).toEqual([]);
    expect(namedPageProblems(sample("// See docs/absent.md."))).toHaveLength(1);
  });

  it.each([
    ["[a](absent.md)", "does not exist"],
    ['<img src="absent.svg">', "does not exist"],
    ["[`a`](reference/keys.md#absent)", "has no such heading"],
    ["# Here\n[a](#here) [b](#there)", "#there has no such heading"],
    ["[a](../../data)", "leaves the repository"],
    ["[a](/tmp)", "leaves the repository"],
  ])("may not be %j", (text, problem) => {
    expect(linkProblems(sample(text))).toEqual([expect.stringContaining(problem)]);
  });
});

describe("troubleshooting.md", () => {
  it("quotes only messages that the code has", () => {
    const pages = manual.filter(({ path }) => path === "docs/troubleshooting.md");

    for (const page of pages) expect(quotedMessages(page).length).toBeGreaterThan(0);
    expect(unknownMessages(pages.flatMap(quotedMessages), source)).toEqual([]);
  });

  it("may not quote a message that has changed", () => {
    const page = sample(
      "### `There is no pipeline file …`\n### `… is quite lost`\n| `Gone … for good!` | Why |",
    );
    const code = {
      path: "a.ts",
      text: '// is quite lost\nfail("There is no " +\n  `pipeline file ${file}. Gone`);',
    };

    expect(unknownMessages(quotedMessages(page), [code])).toEqual([
      'docs/sample.md:2: no message has "is quite lost"',
      'docs/sample.md:3: no message has "for good!"',
    ]);
  });
});

it("keeps paragraphs out of table cells", () => {
  const row = (words: number) => sample(`| a | ${"word ".repeat(words)}|`);

  expect(manual.flatMap(longCells)).toEqual([]);
  expect([row(30), row(31)].flatMap(longCells)).toEqual(["docs/sample.md:1: a cell has 31 words"]);
});
