import { connect } from "node:net";
import pg from "pg";
import type { RowSink, RunningStatement } from "../sql/row-stream.js";
import type { ParameterValue, Row, Statement } from "../sql/session.js";
import { variablesIn } from "../sql/tokens.js";
import { statementError } from "./errors.js";
import { tokenize } from "./tokenize.js";

const CANCEL_REQUEST = 80_877_102;
const CANCEL_MILLIS = 2000;

/** Holding the socket gives backpressure by bytes, and unlike a cursor it lets the server work ahead. */
export function startRequest(
  client: pg.Client,
  statement: Statement,
  sink: RowSink,
  onFields: (fields: readonly pg.FieldDef[]) => void,
): RunningStatement {
  // The extended protocol refuses a text of several statements.
  const config = { ...numbered(statement), queryMode: "extended" };
  const query = new pg.Query(config);
  const socket = client.connection.stream;

  let hasFields = false;
  let hasEnded = false;

  function describe(fields: readonly pg.FieldDef[]): void {
    if (hasFields) return;
    hasFields = true;

    try {
      onFields(fields);
    } catch (error) {
      sink.fail(error);
    }
  }

  // As pg's own cursors do, this takes the messages from the client. Every value is then the text that the server sent.
  Object.assign(query, {
    handleRowDescription: ({ fields }: { fields: pg.FieldDef[] }) => describe(fields),
    handleDataRow: ({ fields }: { fields: Row }) => sink.row(fields),
  });

  query.on("end", () => {
    hasEnded = true;
    describe([]);
    sink.end();
  });

  query.on("error", (error) => {
    hasEnded = true;
    sink.fail(statementError(error));
  });

  client.query(query);

  return {
    pause: () => socket.pause(),
    resume: () => socket.resume(),

    async stop() {
      socket.resume();
      if (hasEnded) return;

      socket.destroy();
      await cancelOnServer(client);
    },
  };
}

/** `@name` becomes `$1`. Any other `@` is one of PostgreSQL's operators. */
function numbered({ text, parameters = {} }: Statement): { text: string; values: ParameterValue[] } {
  const names: string[] = [];
  let result = "";
  let kept = 0;

  for (const variable of variablesIn(tokenize(text))) {
    const name = variable.name.slice(1);
    if (!Object.hasOwn(parameters, name)) continue;

    if (!names.includes(name)) names.push(name);
    result += `${text.slice(kept, variable.start)} $${names.indexOf(name) + 1}`;
    kept = variable.end;
  }

  return { text: result + text.slice(kept), values: names.map((name) => parameters[name] ?? null) };
}

/** The server notices a closed socket only when it next writes, which after a long sort can be hours away. */
function cancelOnServer(client: pg.Client): Promise<void> {
  const { host, port, processID, secretKey } = client as pg.Client & { processID: number; secretKey: number };
  const message = Buffer.alloc(16);

  for (const [index, value] of [message.length, CANCEL_REQUEST, processID, secretKey].entries()) {
    message.writeInt32BE(value, 4 * index);
  }

  return new Promise((resolve) => {
    const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);

    socket.setTimeout(CANCEL_MILLIS, () => socket.destroy());
    socket.on("error", () => {}).on("close", () => resolve());
    socket.resume().write(message);
  });
}
