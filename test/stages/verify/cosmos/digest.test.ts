import fc from "fast-check";
import { expect, it } from "vitest";
import { digestOf } from "../../../../stages/verify/cosmos/digest.js";

const digest = (text: string) => digestOf(Buffer.from(text));

const SYSTEM = String.raw`"_rid":"a+b=","_self":"dbs\/a\/","_etag":"\"0\"","_attachments":"attachments\/","_ts":17`;

it.each([
  ['{"id":"a","n":10.5}', `{"id":"a","n":10.5,${SYSTEM}}`],
  ['{"id":"a","n":10.5000}', `{"id":"a","n":10.5,${SYSTEM}}`],
  ['{"id":"a","n":[1.5e+003,-0,1.0,-2.50]}', '{"id":"a","n":[1500,0,1,-2.5]}'],
  ['{"id":"a","n":0.0000001}', '{"id":"a","n":1E-07}'],
  ['{"id":"a","n":9007199254740993}', '{"id":"a","n":9007199254740992}'],
  ['{"id":"a","t":"é/😀"}', String.raw`{"id":"a","t":"\u00e9\/\ud83d\ude00",${SYSTEM}}`],
  ['{ "id": "a b" }\r', '{"id":"a b"}'],
  ['{"_ts":1,"id":"a","_etag":"old"}', `{"id":"a",${SYSTEM}}`],
  ['{"id":"a","in":{"b":1,"_ts":1}}', `{"id":"a","in":{"b":1,"_ts":1},${SYSTEM}}`],
])("is the same for %s and %s", (staged, stored) => {
  expect(digest(staged)).toBe(digest(stored));
});

it("differs for every two different values", () => {
  const endings = [
    "}",
    ',"n":1}',
    ',"n":"1"}',
    ',"n":10}',
    ',"n":null}',
    ',"n":1e999}',
    ',"n":-1e999}',
    ',"n":"1.0"}',
    ',"n":"1 "}',
    ',"n":"_ts"}',
    ',"n":["a","_ts"]}',
    ',"n":{"b":1}}',
    ',"n":{"b":1,"_ts":1}}',
    ',"n":{"b":1,"_ts":2}}',
    ',"_ts":1,"n":2}',
    ',"_ts":1,"n":3}',
    ',"_type":1}',
    ',"__proto__":{"a":1.0}}',
    ',"__proto__":{"a":2.0}}',
    String.raw`,"n":"\ud800"}`,
    String.raw`,"n":"\ud801"}`,
    String.raw`,"n":"\",\"_ts\":1"}`,
  ];

  expect(new Set(endings.map((ending) => digest(`{"id":"a"${ending}`))).size).toBe(endings.length);
});

it("is the same for two spellings of a number exactly when they are the same double", () => {
  const spelling = fc.stringMatching(/^-?(0|1[01]{0,17})(\.[01]{1,18})?(e-?[0-9])?$/);
  const ofNumber = (text: string) => digest(`{"n":${text}}`);

  fc.assert(
    fc.property(spelling, spelling, (one, other) => {
      expect(ofNumber(one)).toBe(ofNumber(JSON.stringify(Number(one))));
      expect(ofNumber(one) === ofNumber(other)).toBe(Number(one) === Number(other));
    }),
    { seed: 1, numRuns: 3000 },
  );
});
