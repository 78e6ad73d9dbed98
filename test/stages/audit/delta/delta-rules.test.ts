import { expect, it } from "vitest";
import { typeText } from "../../../../shared/delta/schema.js";
import { inferType } from "../../../../shared/delta/values/shape.js";
import { deltaTargetSchema } from "../../../../shared/pipeline/delta.js";
import { deltaRules } from "../../../../stages/audit/delta/delta-rules.js";

const APPEND = { write: "insert", keys: [] };

function inspect(lines: string[], target: object = APPEND) {
  const rules = deltaRules(deltaTargetSchema.parse({ type: "delta", path: "table", ...target }));
  const verdicts = lines.map((line) =>
    rules.inspect({ text: line, document: JSON.parse(line), bytes: line.length }),
  );

  return {
    keys: verdicts.map(({ key }) => key),
    problems: verdicts.flatMap(({ problems }) => problems.map(({ kind, reason }) => `${kind}: ${reason}`)),
    shape: rules.learned?.(),
    type: typeText(inferType(rules.learned?.() as any)),
  };
}

const asField = (value: string) => `{ "a" : ${value} }`;

it.each([
  [["1", "null", "-9223372036854775808"], "long"],
  [["1", "9223372036854775808"], "decimal(38,0)"],
  [["1", "10.5000"], "decimal(18,4)"],
  [["0.30000000000000004", "1234.5"], "decimal(38,17)"],
  [["1", "1.500000000000000e+000"], "double"],
  [["1e3", "9007199254740993"], "long"],
  [['"2024-03-01T08:00:00Z"'], "string"],
  [["null"], "string"],
  [["[ ]", "[ [ true , null ] ]"], "array<array<boolean>>"],
  [["{ }"], "map<string, string>"],
  [['{"b":1}', '{"b":null,"c":[{"d":"x"}]}'], "struct<b: long, c: array<struct<d: string>>>"],
])("infers from %j the type %s", (values, type) => {
  expect(inspect(values.map(asField))).toMatchObject({ problems: [], type: `struct<a: ${type}>` });
});

it.each([
  ['{"new":1,"a":[{"b":"1"}]}', 'type-mismatch: a[].b is "1", but earlier documents have numbers there'],
  ['{"a":[{"b":1e400}]}', "type-mismatch: a[].b is 1e400, and neither a decimal of 38 digits nor a double"],
  ['{"new":"\\ud800"}', "half a surrogate pair"],
  ['{"A":1}', "column-name: A differs from a only in case"],
  ['{"new":1,"new":2}', "column-name: new occurs twice"],
  ['{"":1}', "cannot be a column's name"],
  [`{"new":${"[".repeat(40)}${"]".repeat(40)}}`, "is nested over 32 deep"],
])("refuses %s, and learns nothing from it", (line, problem) => {
  expect(inspect(['{"a":[{"b":1}]}', line])).toMatchObject({
    problems: [expect.stringContaining(problem)],
    type: "struct<a: array<struct<b: long>>>",
  });
});

it.each([
  ["int", ["1.0", "2e3", '"42"', "-2147483648"], ["1.5", "2147483648", '"007"', "true"]],
  ["decimal(5,2)", ["999.990", "1e-2", "0"], ["0.001", "1000", "1e999999999"]],
  ["double", ["0.1", '"NaN"'], ["9007199254740993", "1e999"]],
  ["float", ["0.1", "1.5000001e-001", "16777216"], ["0.123456789", "16777217", "1e39"]],
  ["string", ['""', '"\\ud83d\\ude00"'], ["1", "{}"]],
  ["binary", ['"\\/w=="'], ['"not base64"']],
  ["date", ['"2024-02-29"'], ['"2023-02-29"', '"2024-03-01T08:00:00"']],
  ["timestamp", ['"2024-03-01T08:00:00.1234560+01:00"', '"2024-03-01"'], ['"2024-03-01T08:00:00.1234567Z"']],
  ["timestamp_ntz", ['"2024-03-01 08:00:00"'], ['"2024-03-01T08:00:00Z"']],
  ["map<int, string>", ['{"1":"a","2":null}'], ['{"x":"a"}', '{"1":"a","1.0":"b"}', "[]"]],
  ["struct<b: int not null>", ['{"b":1,"c":null}', "null"], ["{}", '{"b":null}', '{"b":1,"c":1}']],
])("lets a given %s hold %j, but not %j", (type, good, bad) => {
  const target = { ...APPEND, schema: { a: type } };

  expect(inspect(good.map(asField), target).problems).toEqual([]);
  expect(inspect(bad.map(asField), target).problems).toHaveLength(bad.length);
});

it("names a field that the given schema lacks, unless mergeSchema takes it", () => {
  const target = { ...APPEND, schema: { total: "int" } };

  expect(inspect(['{"totl":1}'], target).problems).toEqual([
    'unknown-field: totl is 1, but there is no such column; did you mean "total"?',
  ]);
  expect(inspect(['{"totl":1}'], { ...target, mergeSchema: true }).problems).toEqual([]);
});

it("compares keys by value, with every digit", () => {
  const lines = ["10", "1.0e1", "9007199254740993", "9007199254740992", "null"].map(asField);
  const { keys, problems } = inspect(lines, { write: "delete", keys: "a" });

  expect(keys).toEqual(['["10"]', '["10"]', '["9007199254740993"]', '["9007199254740992"]', undefined]);
  expect(problems).toEqual(["key-missing: the key a is null"]);
});

it("refuses a row outside prune, and a partition value that would be lost", () => {
  const target = { ...APPEND, partitionBy: "a", prune: { a: ["north", "", null] } };

  expect(inspect(['"north"', "null", '"south"', '""'].map(asField), target).problems).toEqual([
    'outside-prune: a is "south", which prune does not name',
    "partition-value: a is empty, which a partition would store as NULL",
  ]);
});

it("compares a number with prune by its value, and a string by its text", () => {
  const target = { ...APPEND, schema: { a: "decimal(9,2)" }, prune: { a: ["1.1", 2] } };

  expect(inspect(['"1.1"', '"2"', "1.10", "2.0", '"1.10"'].map(asField), target).problems).toEqual([
    'outside-prune: a is "1.10", which prune does not name',
  ]);
});

it("learns the same from a line whether or not it has settled on a pattern", () => {
  const settled = '{"a":[{"n":12.5,"t":"2024-03-01","s":"x","b":true}],"(z)":null}';
  const inItem = (fields: string) => `{"a":[{${fields}}]}`;

  const lines = [
    ...['"n":123', '"n":1.25', '"n":1e1', '"n":"1"', '"n":1,"n":1', '"s":"\\udc00"', '"S":"x"', '"b":0'].map(
      inItem,
    ),
    ...['"t":"2023-02-29"', '"t":"2024-04-31"', '"t":"2024-03-01T08:00:00"', '"t":"2024-02-29"'].map(inItem),
    ...['{"(z)":1}', '{"z":1}', '{"a":[[]]}', '{"a":{}}'],
  ];

  for (const line of lines) {
    const [walked, matched] = [1, 300].map((count) => inspect([...Array(count).fill(settled), line]));

    expect([matched?.problems, matched?.shape]).toEqual([walked?.problems, walked?.shape]);
  }
});

it("keeps the documents' order for a field that the first of them lacks", () => {
  expect(inspect(['{"a":1,"c":1}', '{"a":1,"b":1,"c":1}']).type).toBe("struct<a: long, b: long, c: long>");
});
