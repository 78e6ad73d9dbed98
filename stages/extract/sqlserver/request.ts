import sql from "mssql";
import { UsageError } from "../../../shared/errors.js";
import type { RowSink, RunningStatement } from "../sql/row-stream.js";
import type { Column, ParameterValue, Statement } from "../sql/session.js";
import { statementError } from "./errors.js";
import { JSON_PIECES_COLUMN } from "./query/json-pieces.js";

/** What a top-level FOR JSON names its column. */
const FOR_JSON_COLUMN = "JSON_F52E2B61-18A1-11d1-B105-00805F49916B";

export type DriverConnection = Parameters<NonNullable<sql.config["beforeConnect"]>>[0];

interface DriverColumn {
  readonly name: string;
  readonly type?: { readonly declaration?: string };
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly udt?: { readonly name: string };
}

/** mssql gathers a column of that name into one string, even when streaming. Renamed, its pieces are rows. */
export function streamJsonPieces(connection: DriverConnection): void {
  const execute = connection.execSql.bind(connection);

  connection.execSql = (request) => {
    request.prependListener("columnMetadata", (columns: { colName: string }[]) => {
      if (columns[0]?.colName === FOR_JSON_COLUMN) columns[0].colName = JSON_PIECES_COLUMN;
    });

    execute(request);
  };
}

export function startRequest(
  request: sql.Request,
  statement: Statement,
  sink: RowSink,
  onColumns?: (columns: readonly Column[]) => void,
): RunningStatement {
  request.stream = true;
  request.arrayRowMode = true;

  for (const [name, value] of Object.entries(statement.parameters ?? {})) {
    request.input(name, parameterType(value), value);
  }

  let results = 0;
  request.on("recordset", (columns: DriverColumn[]) => {
    try {
      if (++results > 1)
        throw new UsageError("The query gives more than one result; it must give exactly one.", {
          hint: "Keep one SELECT that returns rows, and give each other result a pipeline of its own.",
        });
      onColumns?.(columns.map(columnOf));
    } catch (error) {
      sink.fail(error);
    }
  });

  request.on("row", (values: unknown[]) => sink.row(values.map(textOf)));

  // When streaming, the promise resolves after an error or a dropped socket: only this event tells.
  request.on("error", (error) => sink.fail(statementError(error)));

  let hasEnded = false;
  const ended = request
    .query(statement.text)
    .then(sink.end, (error) => sink.fail(statementError(error)))
    .finally(() => {
      hasEnded = true;
    });

  return {
    pause: () => request.pause(),
    resume: () => request.resume(),

    async stop() {
      if (hasEnded) return;

      // Without this the driver would read every remaining row. It closes a connection that does not answer.
      request.cancel();
      request.resume();
      await ended;
    },
  };
}

function parameterType(value: ParameterValue): sql.ISqlType {
  if (typeof value === "boolean") return sql.Bit();
  if (typeof value !== "number") return sql.NVarChar((value?.length ?? 0) > 4000 ? sql.MAX : 4000);
  if (Number.isSafeInteger(value)) return Math.abs(value) < 2 ** 31 ? sql.Int() : sql.BigInt();

  // The driver builds a decimal from a double, which is right for up to 15 digits.
  const [, whole = "", fraction = ""] = /^-?(\d+)\.(\d+)$/.exec(String(value)) ?? [];
  const digits = whole.length + fraction.length;

  return digits > 0 && digits <= 15 ? sql.Decimal(digits, fraction.length) : sql.Float();
}

function textOf(value: unknown): string | null {
  if (typeof value === "string" || value === null) return value;
  if (typeof value === "boolean") return value ? "1" : "0";
  if (Buffer.isBuffer(value)) return value.toString("base64");

  return Object.is(value, -0) ? "-0" : String(value);
}

function columnOf({ name, type, length, precision, scale, udt }: DriverColumn): Column {
  const typeName = (udt?.name ?? type?.declaration ?? "").toLowerCase();
  const isSized = /char$|binary$/.test(typeName) && length !== undefined && length <= 8000;

  return {
    name,
    type: {
      name: typeName,
      length: isSized ? length / (typeName.startsWith("n") ? 2 : 1) : undefined,
      precision,
      scale,
    },
  };
}
