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

/** Deadlocks, failovers, a paused or busy Azure database, and a session that the server ended. */
const TRANSIENT_NUMBERS = new Set([
  ...[64, 233, 596, 601, 615, 701, 926, 997, 1204, 1205, 1222, 3960, 3961, 4060, 4221, 6005, 8645, 8651],
  ...[10053, 10054, 10060, 10928, 10929, 10936, 40143, 40197, 40501, 40540, 40613, 42108, 42109],
  ...[49918, 49919, 49920],
]);

/** ELOGIN here is a lost connection that could not be replaced; the next attempt reports the reason. */
const TRANSIENT_CODES = [
  "ELOGIN",
  "ESOCKET",
  "ETIMEOUT",
  "ECLOSE",
  "ECONNCLOSED",
  "EINVALIDSTATE",
  "ENOTBEGUN",
  "EABORT",
];

const GRANT_HINT =
  "Grant the permission that is named, or for all tables: ALTER ROLE db_datareader ADD MEMBER name.";
const ALIAS_HINT =
  "Give each column of the query a name of its own, with AS. Case does not tell names apart.";

/** Errors that trying again cannot cure, with what to do about them. */
const HINTS: Readonly<Record<number, string>> = {
  137: "Give its value under source.parameters.",
  208: "Check the name and its schema, and the Database in the connection string.",
  229: GRANT_HINT,
  230: GRANT_HINT,
  262: GRANT_HINT,
  266: "A procedure must end the transactions that it begins, and no others. It is called inside one that is rolled back.",
  297: GRANT_HINT,
  300: GRANT_HINT,
  916: "Create a user for this login in that database.",
  1086: "Write it as SELECT * FROM (... UNION ...) AS name FOR JSON.",
  3952: "Run ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON, or leave out source.isolation.",
  8155: ALIAS_HINT,
  8156: ALIAS_HINT,
  13601: "In FOR JSON PATH a dot in a name nests, and the fields of one object must stand together.",
  13604: "Select the column as column.ToString(), or return ordinary columns without FOR JSON.",
  22117: "Connect to the primary: leave ApplicationIntent=ReadOnly out of the connection string.",
  41368:
    "A procedure is called inside a transaction. There a memory-optimized table needs the hint WITH (SNAPSHOT).",
};

/** Severity 15 is syntax; these are the commonest other errors in a statement. */
const USAGE_ERRORS = new Set([107, 195, 205, 206, 207, 209, 402, 1013, 2812, 4104, 4121, 8120, 13600, 13605]);

/** What the server said, as the driver's errors and `errorMessage` events carry it. */
export interface ServerMessage {
  readonly number?: number;
  readonly class?: number;
  readonly message: string;
}

export function statementError(error: unknown): Sql2CosmosError {
  if (error instanceof Sql2CosmosError) return error;

  const { number, class: severity = 0 } = error as ServerMessage;
  if (typeof number !== "number") return driverError(error);

  const message = `SQL Server error ${number}: ${sentence(error)}`;
  if (TRANSIENT_NUMBERS.has(number) || severity >= 20) return new TransientError(message);

  const hint = HINTS[number];
  const isUsageError = hint !== undefined || severity === 15 || USAGE_ERRORS.has(number);
  return isUsageError
    ? new UsageError(message, { hint: hint ?? CORRECT_THE_SQL })
    : new StoppedError(message, { hint: MEND_THE_CAUSE });
}

function driverError(error: unknown): Sql2CosmosError {
  // mssql gives a lost socket the code of any failed request, and keeps the cause beside it.
  const { originalError, info } = error as { originalError?: { info?: unknown }; info?: unknown };
  const codes = [error, originalError, originalError?.info, info].map((cause) => codeOf(cause) ?? "");
  const isLost = codes.some(
    (code) => TRANSIENT_CODES.includes(code) || /^E(CONN|PIPE|TIMED|HOST|NET)/.test(code),
  );

  return isLost
    ? new TransientError(`The connection to SQL Server was lost: ${sentence(error)}`)
    : new StoppedError(`The SQL Server driver failed: ${sentence(error)}`);
}

/** A paused or failing-over Azure database refuses logins for up to a minute, far longer than a few retries last. */
export function isWakingUp(loginErrors: readonly ServerMessage[]): boolean {
  return loginErrors.some(({ number = 0 }) => [40613, 42108, 42109].includes(number));
}

/** `loginErrors` are the server's own messages, of which the driver keeps only the last and without its number. */
export function connectionError(
  error: unknown,
  loginErrors: readonly ServerMessage[],
  address: string,
): Sql2CosmosError {
  const said =
    loginErrors.length > 0
      ? loginErrors.map((loginError) => sentence(loginError.message)).join(" ")
      : sentence(error);
  const message = `Could not connect to SQL Server at ${address}: ${said}`;
  const numbers = loginErrors.map((loginError) => loginError.number ?? 0);

  if (numbers.includes(4060)) {
    return new TransientError(message, { hint: "Check the Database, and that the login has a user in it." });
  }

  if (numbers.some((number) => TRANSIENT_NUMBERS.has(number))) return new TransientError(message);
  if (numbers.includes(40615))
    return new StoppedError(message, { hint: "Allow this address in the server's firewall." });

  if (codeOf(error) === "EFEDAUTH") {
    const reasons = (error as { originalError?: AggregateError }).originalError?.errors?.slice(1) ?? [];
    return new StoppedError([message, ...reasons.map(sentence)].join(" "), {
      hint: "Sign in with az login, or check the identity that Authentication names.",
    });
  }

  if (codeOf(error) === "ELOGIN" || numbers.length > 0) {
    return new StoppedError(message, {
      hint: "Check the user and password. An Entra ID identity needs CREATE USER [name] FROM EXTERNAL PROVIDER.",
    });
  }

  if (codeOf(error) === "EENCRYPT") return new UsageError(message, { hint: "Set Encrypt=True." });

  if (isCertificateFault(said)) {
    return new StoppedError(message, {
      hint: "Give its authority as ServerCertificate=FILE.pem, or for a local server set TrustServerCertificate=True.",
    });
  }

  const hint =
    "Check that the Server is right and running, and its firewall. For a slow one, raise source.timeouts.connectSeconds.";
  return /ENOTFOUND/.test(said) ? new StoppedError(message, { hint }) : new TransientError(message, { hint });
}

function sentence(error: unknown): string {
  return messageOf(error).trim().replace(/\.?$/, ".");
}
