import fc from "fast-check";
import { expect, it } from "vitest";
import { deltaTargetSchema } from "../../../shared/pipeline/delta.js";
import { cosmosRules } from "../../../stages/audit/cosmos/cosmos-rules.js";
import { deltaRules } from "../../../stages/audit/delta/delta-rules.js";
import { FieldProfiler } from "../../../stages/audit/field-profiler.js";
import { LineInspector } from "../../../stages/audit/line-inspector.js";
import { LineScanner } from "../../../stages/audit/line-scanner.js";
import type { TargetRules } from "../../../stages/audit/rules.js";
import { damaged, numberText, SEEDED, stringText, valueText } from "../../shared/json/json-texts.js";

const RUNS = { ...SEEDED, numRuns: Number(process.env.SCANNER_RUNS ?? 150) };

const RULES = [
  () => cosmosRules({ partitionKey: ["/k"] }, false),
  () => cosmosRules({ partitionKey: ["/a/k", "/id"] }, true),
  () => cosmosRules({ partitionKey: ["/k", "/id"] }, false),
  () => cosmosRules({ partitionKey: ["/__proto__"] }, false),
  () => deltaRules(deltaTargetSchema.parse({ type: "delta", path: "t", keys: ["k"], partitionBy: ["a"] })),
];

/** Without `members`, every line goes to JSON.parse. */
function expectAsParsed(lines: Buffer[], makeRules: () => TargetRules) {
  const [scanned, parsed] = [makeRules(), { ...makeRules(), members: undefined }].map((rules) => {
    const inspector = new LineInspector(rules, new FieldProfiler());
    const verdicts = lines.map((line) => {
      const { problems, id } = inspector.inspect(line);
      return { problems, id, key: inspector.keys.take().toString() };
    });

    return { verdicts, tally: inspector.tally(), learned: rules.learned?.() };
  });

  expect(scanned).toEqual(parsed);
}

const name = fc.constantFrom("id", "\\u0069d", "Id", "k", "a", "ttl", "7", "é", "\\ud800", "__proto__", "");
const space = fc.constantFrom("", "", "", " ", "\t\r");
const jsonInString = fc.constantFrom('"[1]"', '"{}"', '"\\u007b\\"a\\":1}"', '"{0A}"', '"[1"');

/** Few names, so that they repeat within an object and from line to line. */
function objectOf(value: fc.Arbitrary<string>) {
  const member = fc.tuple(name, space, value).map(([key, gap, text]) => `${gap}"${key}"${gap}:${gap}${text}`);

  return fc.array(member, { maxLength: 4 }).map((members) => `{${members.join(",")}}`);
}

const plain = fc.oneof(stringText, numberText, jsonInString, valueText);
const documentText = objectOf(fc.oneof(plain, objectOf(plain)));

it("finds what JSON.parse does, in lines that are whole and damaged", () => {
  const family = documentText.chain((text) => {
    const whole = `{"id":"x","k":1,"b":${text}}`;
    const broken = fc.array(damaged(fc.constantFrom(text, whole)), { minLength: 4, maxLength: 4 });

    return broken.map((others) => [text, text, whole, whole, ...others]);
  });

  const property = fc.property(fc.array(family, { minLength: 1, maxLength: 3 }), (families) => {
    const lines = families.flat().map((text) => Buffer.from(text));
    for (const rules of RULES) expectAsParsed(lines, rules);
  });

  fc.assert(property, RUNS);
});

const SAMPLE = Buffer.from(
  String.raw`{"id":"é\u00e9\n","k":-10.5e+3,"a":{"k":[0,true,false,null,[],{}]},"ttl":1,"n":900719925474099}`,
);

it("finds what JSON.parse does after any one byte is changed, added or dropped", () => {
  const bytes = [...Buffer.from('\0\t\v\x1f "+,-./019:E[\\]aeku{}\x7f'), 0x80, 0xc3, 0xed, 0xff];
  const lines = [SAMPLE];

  for (let at = 0; at <= SAMPLE.length; at++) {
    const [before, from, after] = [SAMPLE.subarray(0, at), SAMPLE.subarray(at), SAMPLE.subarray(at + 1)];
    lines.push(before, Buffer.concat([before, after]));

    for (const byte of bytes) {
      lines.push(...[from, after].map((rest) => Buffer.concat([before, Buffer.of(byte), rest])));
    }
  }

  expectAsParsed(lines, RULES[0]);
});

it("gives the rules' own verdict on keys at the edges of what is plain", () => {
  const ascii = Array.from({ length: 95 }, (_, index) => String.fromCharCode(32 + index));
  const long = [1023, 1024, 2048, 2049].map((bytes) => "é".repeat(500) + "x".repeat(bytes - 1000));
  const texts = [
    "",
    "..",
    "\t",
    "\x7f\u2028",
    ...long,
    ...ascii.flatMap((one) => [one, `${one}a`, `a${one}`]),
  ];
  const others = [
    '"\\u0061"',
    '"a\\/"',
    "0",
    "-0",
    "1.0",
    "1e2",
    "9".repeat(15),
    "9".repeat(17),
    "null",
    "[]",
  ];

  const lines = [...texts.map((text) => JSON.stringify(text)), ...others].flatMap((token) => [
    `{"id":${token},"k":1}`,
    `{"k":${token},"id":"a"}`,
    `{"id":"a","k":1,"ttl":${token}}`,
  ]);
  lines.push(
    '{"id":"a"}',
    '{"k":1}',
    '{"id":"a","k":1,"a":1}',
    `{"id":"a","k":1,"a":"${"x".repeat(2 ** 21)}"}`,
  );

  for (const rules of RULES.slice(0, 3))
    expectAsParsed(
      lines.map((line) => Buffer.from(line)),
      rules,
    );
});

it("counts a line with more values than it can hold", () => {
  const line = Buffer.from(JSON.stringify({ id: "a", k: 1, a: Array(70_000).fill(0) }));

  expectAsParsed([line, line], RULES[0]);
});

it("vouches for a line of known fields in any order, and for no other", () => {
  const profiler = new FieldProfiler();
  profiler.add(JSON.parse(SAMPLE.toString()));

  const scanner = new LineScanner(profiler, ["id", "k"]);
  const scan = (text: string | Buffer) =>
    scanner.scan(Buffer.from(text)) ? scanner.describe().document : undefined;

  expect(scan(SAMPLE)).toEqual({ id: "éé\n", k: -10_500 });
  expect(scan(' { "n" : 1 , "\\u0069d" : "a" } ')).toEqual({ id: "a" });
  expect(scan('{"new":1}')).toBeUndefined();
  expect(scan('{"n":1,"n":2}')).toBeUndefined();
});
