import type { SourceRecord } from "../../source.js";
import type { KeyValues } from "../../sql/dialect/keys.js";
import type { Keyset } from "../../sql/keyset.js";
import { pageStatement, readPageRecords } from "../../sql/pages.js";
import type { Row } from "../../sql/session.js";
import { enclosed, indented } from "../../tables/mapping/clauses.js";
import type { ConversionFailure } from "../../tables/mapping/conversions.js";
import type { Mapping } from "../../tables/mapping/mapping.js";
import { idValuesReader, originOf, type Route, takeRejection } from "../../tables/route.js";
import { childrenQuery } from "./children-query.js";
import { documentQuery } from "./document-query.js";

/** SQL Server builds the documents. Each is a FOR JSON of its own, so no value comes near the limit of 2 GB. */
export function serverRoute(mapping: Mapping, keyset: Keyset): Route {
  const { dialect } = keyset;
  const { lines, postProcess } = documentQuery(dialect, mapping);

  const document = indented(enclosed("(", lines, ") AS [document]"))
    .join("\n")
    .trimStart();

  // A page's statement selects the key anyway, and that is mostly all that an id needs.
  const keyTexts = keyset.key.map((column) => dialect.types.keyText(column));
  const idTexts = [...mapping.idValues.values()].map(
    ({ sql, type }) => dialect.types.exactValue(sql, type).sql,
  );
  const children = childrenQuery(dialect, mapping.root);
  const listed = children ? [enclosed("(", children.lines, ") AS [children]").join("\n")] : [];
  const selection = { columns: [document, ...listed, ...idTexts.filter((sql) => !keyTexts.includes(sql))] };

  const selected = [...keyTexts, ...selection.columns];
  const idValuesOf = idValuesReader(
    dialect,
    mapping,
    idTexts.map((sql) => selected.indexOf(sql)),
  );

  function recordOf(row: Row, key: KeyValues): SourceRecord {
    const failure: ConversionFailure = {};
    const json = row[0] ?? "";
    const text = postProcess ? postProcess(json, failure) : json;
    const origin = originOf(mapping, key, children?.read(row[1] ?? "[]") ?? []);

    return {
      text,
      idValues: idValuesOf([...key, ...row]),
      broken: takeRejection(failure, mapping, key),
      origin,
    };
  }

  return {
    statement: (page) => pageStatement(keyset, selection, page),
    read: (session, page) => readPageRecords(session, keyset, selection, page, recordOf),
  };
}
