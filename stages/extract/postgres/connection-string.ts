import type { ConnectionOptions } from "node:tls";
import type { ClientConfig } from "pg";
import type { Context } from "../../../shared/context.js";
import { messageOf, StoppedError, UsageError } from "../../../shared/errors.js";
import {
  flagOf,
  type KeywordPair,
  normalWord,
  numberOf,
  readPairs,
  settingsOf,
} from "../sql/connection-keywords.js";
import type { DatabaseLocation } from "../sql/database.js";
import { credentialFor, readPemFile } from "../sql/sign-in.js";
import { syntax } from "./syntax.js";

const KEYWORDS = {
  host: ["host", "Server"],
  port: ["port"],
  database: ["dbname", "Database"],
  user: ["user", "User Id", "Username", "Uid"],
  password: ["password", "Pwd"],
  authentication: ["authentication"],
  clientId: ["client_id"],
  tenant: ["tenant_id"],
  sslMode: ["sslmode"],
  ssl: ["ssl"],
  trust: ["Trust Server Certificate"],
  rootCertificate: ["sslrootcert", "Root Certificate"],
  certificate: ["sslcert"],
  key: ["sslkey"],
  channelBinding: ["channel_binding"],
  timeout: ["connect_timeout", "Timeout"],
  application: ["application_name"],
  options: ["options"],
  schema: ["schema"],
  searchPath: ["currentSchema", "Search Path"],
  ignored: [
    ...["Pooling", "Minimum Pool Size", "Maximum Pool Size", "MinPoolSize", "MaxPoolSize", "pgbouncer"],
    ...["connection_limit", "pool_timeout", "Connection Lifetime", "Connection Idle Lifetime", "Enlist"],
    ...["Command Timeout", "socket_timeout", "Keepalive", "keepalives", "keepalives_idle", "tcpKeepAlive"],
    ...["keepalives_interval", "keepalives_count", "statement_cache_size", "prepareThreshold"],
    ...["client_encoding", "Include Error Detail", "Persist Security Info", "No Reset On Close"],
  ],
  unsupported: [
    ...["hostaddr", "service", "passfile", "sslpassword", "sslcrl", "gssencmode", "require_auth"],
    ...["target_session_attrs", "Target Session Attributes", "targetServerType", "Integrated Security"],
  ],
};

type Settings = Partial<Record<keyof typeof KEYWORDS, string>>;

const SSL_MODES = ["disable", "allow", "prefer", "require", "verifyca", "verifyfull", "noverify"];
const LIBPQ_PAIR = /(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(\S*))/gs;
const TOKEN_SCOPE = "https://ossrdbms-aad.database.windows.net/.default";
const EXAMPLE = "postgresql://USER:PASSWORD@HOST:5432/DATABASE";

export interface PostgresConnection {
  readonly config: ClientConfig & { readonly host: string; readonly port: number };
  readonly address: string;
  readonly connectSeconds: number | undefined;
  /** Where names without a schema are looked for, in place of the role's own setting. */
  readonly searchPath: string | undefined;
}

export function locatePostgres(text: string): DatabaseLocation {
  const { host, port = 5432, database, user } = readSettings(text);

  return { server: `${host}:${port}`, database: database ?? user, login: user };
}

/** Reads a URL, a JDBC URL, libpq's `host=... port=...` and ADO.NET's `Server=...;`. */
export async function readPostgresConnection(text: string, context: Context): Promise<PostgresConnection> {
  const settings = readSettings(text);
  const { host, user, database } = settings;
  const port = numberOf(settings.port, "port", 65_535) ?? 5432;

  if (host === undefined || host.includes(",")) {
    throw new UsageError("The connection string must name one host.", { hint: `Write it as ${EXAMPLE}` });
  }

  const config = {
    host,
    port,
    user,
    database,
    password: await passwordOf(settings, host, context),
    ssl: await tlsOf(settings, host, context),
    enableChannelBinding: settings.channelBinding !== "disable",
    application_name: settings.application ?? "sql2cosmos",
    options: settings.options,
  };

  // Prisma's `schema` is one exact name, and the others are a list in SQL's own spelling.
  const searchPath = settings.schema === undefined ? settings.searchPath : syntax.quote(settings.schema);

  return {
    config,
    searchPath,
    // The same query reads other tables under another path, so a run must not be resumed with one.
    address: `${host}:${port}/${database ?? user ?? ""}${searchPath ? ` (${searchPath})` : ""}`,
    connectSeconds: numberOf(settings.timeout, "connect_timeout", 2_000_000),
  };
}

/** Npgsql lets the port follow the host, where it wins over `Port`. */
function readSettings(text: string): Settings {
  const settings = settingsOf(pairsOf(text.trim()), KEYWORDS);
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:/]+)):(\d+)$/.exec(settings.host ?? "") ?? [];

  return port === undefined ? settings : { ...settings, host: bracketed ?? plain, port };
}

function pairsOf(text: string): KeywordPair[] {
  if (/^[a-z][\w+:]*:\/\//i.test(text)) return pairsOfUrl(text.replace(/^jdbc:/i, ""));
  if (/^[\w ]+=[^\s;]*\s*;/.test(text)) return readPairs(text, "quotes");

  if (text.replace(LIBPQ_PAIR, "").trim() !== "") {
    throw new UsageError("The connection string is in no form that PostgreSQL's clients use.", {
      hint: `Write it as ${EXAMPLE}`,
    });
  }

  return [...text.matchAll(LIBPQ_PAIR)].map(([, keyword = "", quoted, plain = ""]) => [
    keyword,
    quoted?.replace(/\\(.)/gs, "$1") ?? plain,
  ]);
}

/** SQLAlchemy names its driver in the scheme, as in postgresql+psycopg2://. */
function pairsOfUrl(text: string): KeywordPair[] {
  try {
    const url = new URL(text);

    // A password with a bare # or / would otherwise be taken for a host and path, and be shown in errors.
    if (!/^postgres(ql)?(\+\w+)?:$/.test(url.protocol) || url.hash !== "" || url.pathname.includes("@"))
      throw new Error();

    const pairs = [
      ["host", url.hostname.replace(/^\[(.*)\]$/, "$1")],
      ["port", url.port],
      ["dbname", url.pathname.slice(1)],
      ["user", url.username],
      ["password", url.password],
      ...url.search
        .slice(1)
        .split("&")
        .filter(Boolean)
        .map((pair) => pair.split(/=(.*)/s)),
    ];

    // A bare ? or & in a password would put the rest of it among the keywords.
    const isPublic = !/@|password=/i.test(url.search);

    return pairs.map(([keyword = "", value = ""]) => [keyword, decodeURIComponent(value), isPublic]);
  } catch {
    throw new UsageError("The connection string is not a valid PostgreSQL URL.", {
      hint: `Write it as ${EXAMPLE}, with any of % / ? # @ in the password percent-encoded.`,
    });
  }
}

function isLocal(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\/.*)$/i.test(host);
}

/** libpq's `require` and `prefer` trust any certificate. Here only `no-verify` does. */
async function tlsOf(settings: Settings, host: string, context: Context): Promise<ConnectionOptions | false> {
  const switchedOn = flagOf(settings.ssl, "ssl");
  const implied = switchedOn === undefined ? "prefer" : switchedOn ? "require" : "disable";
  const mode = normalWord(settings.sslMode ?? implied);

  if (!SSL_MODES.includes(mode)) {
    throw new UsageError(
      "sslmode must be disable, allow, prefer, require, verify-ca, verify-full or no-verify.",
    );
  }

  const isOptional = (mode === "allow" || mode === "prefer") && settings.rootCertificate === undefined;
  if (mode === "disable" || (isOptional && isLocal(host))) return false;

  const root = settings.rootCertificate === "system" ? undefined : settings.rootCertificate;
  const options = {
    // Without it, the certificate of a server given by its address would be checked against "localhost".
    host,
    rejectUnauthorized: mode !== "noverify" && !flagOf(settings.trust, "Trust Server Certificate"),
    ca: await readPemFile(root, context),
    cert: await readPemFile(settings.certificate, context),
    key: await readPemFile(settings.key, context),
  };

  return mode === "verifyca" ? { ...options, checkServerIdentity: () => undefined } : options;
}

/** With Entra ID the password is a token, which each new connection asks for afresh. */
async function passwordOf(
  settings: Settings,
  host: string,
  context: Context,
): Promise<ClientConfig["password"]> {
  const { password, clientId, tenant } = settings;
  const isPasswordless =
    host.endsWith(".postgres.database.azure.com") && !password && !process.env.PGPASSWORD;
  const authentication = settings.authentication ?? (isPasswordless ? "Default" : undefined);
  if (authentication === undefined) return password;

  if (settings.user === undefined) {
    throw new UsageError(
      "For Entra ID, the connection string's user must name the identity's role in the database.",
    );
  }

  const credential = await credentialFor({ authentication, password, clientId, tenant }, context);

  return async () => {
    const token = await credential.getToken(TOKEN_SCOPE).catch((error) => {
      throw new StoppedError(`Could not get an Entra ID token for PostgreSQL: ${messageOf(error)}`, {
        hint: "Sign in with az login, or give a password in the connection string.",
      });
    });

    return token?.token ?? "";
  };
}
