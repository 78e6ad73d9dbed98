import {
  codeOf,
  messageOf,
  Sql2CosmosError,
  StoppedError,
  TransientError,
  UsageError,
} from "../../../shared/errors.js";
import { isCertificateFault } from "../sql/sign-in.js";
import { CORRECT_THE_SQL, MEND_THE_CAUSE } from "../sql/statement-hints.js";
import { UnreadableRowError } from "../sql/unreadable-row.js";

/** Lost connections, deadlocks and conflicts on a replica, a busy server, a lock not granted, a shutdown. */
const TRANSIENT_STATES = /^(08(?!P01)|40|53[023]|55P03|57P0[1235]|25P03|72000)/;

/** Syntax, names, permissions, and what is not supported or would write. */
const USAGE_ERRORS = /^(42|0A|3[DF]|25006)/;

/** A byte that is not UTF-8 in a SQL_ASCII database, or that the database's own encoding does not define. */
const ENCODING_STATES = ["22021", "22P05"];

const HINTS: Readonly<Record<string, string>> = {
  "25006": "Queries run in a read-only transaction.",
  "42501": "Grant SELECT on it and USAGE on its schema, or for all tables: GRANT pg_read_all_data TO name.",
  "42703": 'Names with capitals need "double quotes", and each @name needs a value under source.parameters.',
  "42P01": 'Check the name and its schema. Names with capitals need "double quotes".',
  "42P18": "Say which type a parameter has, as in @since::date.",
  "42P08": "Say which type a parameter has, as in @since::date.",
  "57014": "The server cancelled the statement. Raise its statement_timeout, or lower source.pageSize.",
};

function stateOf(error: unknown): string | undefined {
  return (error as { severity?: string }).severity === undefined ? undefined : codeOf(error);
}

export function statementError(error: unknown): Sql2CosmosError {
  if (error instanceof Sql2CosmosError) return error;

  const state = stateOf(error);
  if (state === undefined)
    return new TransientError(`The connection to PostgreSQL was lost: ${messageOf(error)}.`);

  const message = `PostgreSQL error ${state}: ${messageOf(error)}.`;

  if (ENCODING_STATES.includes(state)) {
    return new UnreadableRowError(
      `holds text that cannot be read as UTF-8. ${message}`,
      "Mend the value, or select it in its true encoding, as in convert_from(convert(convert_to(name, 'SQL_ASCII'), 'LATIN1', 'UTF8'), 'UTF8').",
    );
  }

  const hint = (error as { hint?: string }).hint ?? HINTS[state];
  if (TRANSIENT_STATES.test(state)) return new TransientError(message, { hint });

  return USAGE_ERRORS.test(state)
    ? new UsageError(message, { hint: hint ?? CORRECT_THE_SQL })
    : new StoppedError(message, { hint: hint ?? MEND_THE_CAUSE });
}

export function connectionError(error: unknown, address: string): Sql2CosmosError {
  if (error instanceof Sql2CosmosError) return error;

  const said = messageOf(error);
  const message = `Could not connect to PostgreSQL at ${address}: ${said}.`;
  const state = stateOf(error);

  if (state !== undefined && TRANSIENT_STATES.test(state)) return new TransientError(message);

  if (state !== undefined || /SASL|password|user name/.test(said)) {
    return new StoppedError(message, { hint: "Check the user, the password and the database." });
  }

  if (/does not support SSL/.test(said)) {
    return new StoppedError(message, { hint: "To send the data unencrypted, set sslmode=disable." });
  }

  if (isCertificateFault(said)) {
    return new StoppedError(message, {
      hint: "Give its authority as sslrootcert=FILE.pem, or for a local server set sslmode=no-verify.",
    });
  }

  const hint = "Check the host and its firewall. For a slow one, raise source.timeouts.connectSeconds.";
  return codeOf(error) === "ENOTFOUND"
    ? new StoppedError(message, { hint })
    : new TransientError(message, { hint });
}

/** The SQLSTATE of a statement that the server refused, from the message that this file gives it. */
export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof Sql2CosmosError ? /^PostgreSQL error (\w{5}):/.exec(error.message)?.[1] : undefined;
}
