// mssql's own reader turns most forms of Authentication into a SQL login and ignores Integrated Security.

import { isIP } from "node:net";
import type { config } from "mssql";
import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { flagOf, normalWord, numberOf, readPairs, settingsOf } from "../sql/connection-keywords.js";
import type { DatabaseLocation } from "../sql/database.js";
import { credentialFor, readPemFile } from "../sql/sign-in.js";

const KEYWORDS = {
  server: ["Server", "Data Source", "Address", "Addr", "Network Address", "Server Name"],
  port: ["Port", "Port Number"],
  instance: ["Instance Name"],
  database: ["Database", "Initial Catalog", "Database Name"],
  user: ["User Id", "User", "Uid", "User Name"],
  password: ["Password", "Pwd", "Client Secret"],
  authentication: ["Authentication"],
  tenant: ["Tenant Id"],
  clientId: ["Client Id", "MSI Client Id"],
  integrated: ["Integrated Security", "Trusted Connection"],
  encrypt: ["Encrypt"],
  trust: ["Trust Server Certificate"],
  certificateHost: ["Host Name In Certificate"],
  certificateFile: ["Server Certificate"],
  timeout: ["Connection Timeout", "Connect Timeout", "Timeout", "Login Timeout"],
  application: ["Application Name", "App"],
  intent: ["Application Intent"],
  multiSubnet: ["Multi Subnet Failover"],
  packetSize: ["Packet Size"],
  language: ["Language", "Current Language"],
  workstation: ["Workstation Id", "WSID"],
  columnEncryption: ["Column Encryption Setting", "Column Encryption"],
  ignored: [
    ...[
      "Driver",
      "Provider",
      "Persist Security Info",
      "Multiple Active Result Sets",
      "MARS Connection",
      "Enlist",
    ],
    ...["Pooling", "Min Pool Size", "Max Pool Size", "Pool Blocking Period", "Connection Lifetime"],
    ...["Load Balance Timeout", "Connect Retry Count", "Connect Retry Interval", "Command Timeout"],
    ...[
      "Request Timeout",
      "Transparent Network IP Resolution",
      "IP Address Preference",
      "Type System Version",
    ],
    ...[
      "Connection Limit",
      "Pool Timeout",
      "Socket Timeout",
      "Query Timeout",
      "Send String Parameters As Unicode",
    ],
  ],
  unsupported: [
    ...["Failover Partner", "AttachDbFilename", "User Instance", "DSN", "Access Token"],
    ...["Schema", "Current Schema", "Trust Store", "Trust Store Password", "Authentication Scheme"],
  ],
};

type Settings = Partial<Record<keyof typeof KEYWORDS, string>>;

/** With the driver's 4,096 bytes, reading is about a quarter slower. Encrypted packets cannot be larger. */
const PACKET_BYTES = 16_000;

/**
 * The driver signs in with packets of the size that it has only asked for. A token does not fit into the 4,096 bytes
 * that hold until then, and Azure SQL hangs up on a larger packet.
 */
const PACKET_BYTES_WITH_A_TOKEN = 4096;

const EXAMPLE = "Server=tcp:HOST,1433;Database=NAME;User Id=USER;Password=...";

export interface SqlServerConnection {
  readonly config: config;
  readonly address: string;
  readonly connectSeconds: number | undefined;
}

export function locateSqlServer(text: string): DatabaseLocation {
  const settings = settingsOf(pairsOf(text.trim()), KEYWORDS);
  const { host, port, instance } = serverOf(settings);

  return {
    server: instance ? `${host}\\${instance}` : `${host},${port}`,
    database: settings.database,
    login: settings.user ?? settings.clientId,
  };
}

/** Reads the ADO.NET, ODBC and JDBC forms. */
export async function readSqlServerConnection(text: string, context: Context): Promise<SqlServerConnection> {
  const settings = settingsOf(pairsOf(text.trim()), KEYWORDS);
  const { host, port, instance } = serverOf(settings);
  const { database, certificateHost } = settings;

  if (settings.columnEncryption !== undefined && !/^disabled$/i.test(settings.columnEncryption)) {
    throw new UsageError("Always Encrypted columns cannot be decrypted: remove Column Encryption Setting.");
  }

  const trusts = flagOf(settings.trust, "TrustServerCertificate") ?? false;

  // The portal's *.database.windows.net says no more than the host's own name. Node warns of an address as a name.
  const namedHost = certificateHost?.startsWith("*") ? undefined : certificateHost;
  const serverName = namedHost ?? (trusts && isIP(host) ? "localhost" : undefined);

  const login = await loginOf(settings, context);
  const maxBytes = login.authentication ? PACKET_BYTES_WITH_A_TOKEN : PACKET_BYTES;

  const ca = await readPemFile(settings.certificateFile, context);
  const options = {
    instanceName: instance,
    encrypt: /^strict$/i.test(settings.encrypt ?? "")
      ? "strict"
      : (flagOf(settings.encrypt, "Encrypt") ?? true),
    trustServerCertificate: trusts,
    serverName,
    cryptoCredentialsDetails: ca ? { ca } : {},
    appName: settings.application ?? "sql2cosmos",
    readOnlyIntent: normalWord(settings.intent ?? "") === "readonly",
    multiSubnetFailover: flagOf(settings.multiSubnet, "MultiSubnetFailover") ?? false,
    packetSize: Math.min(numberOf(settings.packetSize, "Packet Size", 32_767) ?? maxBytes, maxBytes),
    language: settings.language,
    workstationId: settings.workstation,
  } as const;

  return {
    config: { server: host, port, database, options, ...login },
    address: `${locateSqlServer(text).server}${database ? `/${database}` : ""}`,
    connectSeconds: numberOf(settings.timeout, "Connection Timeout", 2_000_000),
  };
}

function pairsOf(text: string): [string, string][] {
  const jdbc = /^jdbc:sqlserver:\/\/([^;]*)(.*)$/is.exec(text);
  if (jdbc)
    return [["Server", jdbc[1]?.replace(/:(\d+)$/, ",$1") ?? ""], ...readPairs(jdbc[2] ?? "", "braces")];

  const scheme = /^([a-z][\w+:]*):\/\//i.exec(text)?.[1];
  if (scheme !== undefined) {
    const hint = /postgres/i.test(scheme) ? "For PostgreSQL, set type: postgres." : `Write it as ${EXAMPLE}`;
    throw new UsageError(`A ${scheme}:// URL is not a SQL Server connection string.`, { hint });
  }

  return readPairs(text, /(^|;)\s*Driver\s*=/i.test(text) ? "braces" : "quotes");
}

function serverOf(settings: Settings): { host: string; port: number; instance: string | undefined } {
  if (settings.server === undefined) {
    throw new UsageError("The connection string names no Server.", { hint: `Write it as ${EXAMPLE}` });
  }

  if (/^(np:|lpc:|\\\\|\(localdb\))/i.test(settings.server)) {
    throw new UsageError(
      "Named pipes, shared memory and LocalDB are not supported: the server must listen on TCP.",
    );
  }

  const [place = "", written = settings.port] = settings.server.replace(/^tcp:/i, "").split(",");
  const [host = "", instance = settings.instance] = place.trim().split("\\");
  const port = numberOf(written, "port", 65_535);

  if (/^[^:]+:\d+$/.test(host)) {
    throw new UsageError(
      "In a SQL Server connection string the port follows a comma, as in Server=HOST,1433.",
    );
  }

  return {
    host: /^(\.|\(local\))$/i.test(host) ? "localhost" : host.replace(/^\[(.*)\]$/, "$1"),
    port: port ?? 1433,
    instance: port === undefined ? instance : undefined,
  };
}

async function loginOf(settings: Settings, context: Context): Promise<Partial<config>> {
  const { user, password } = settings;
  const [, domain, account] = /^(.+)\\(.+)$/.exec(user ?? "") ?? [];

  if (
    flagOf(settings.integrated, "Integrated Security") &&
    (domain === undefined || password === undefined)
  ) {
    throw new UsageError("Integrated Security cannot sign in as the current Windows user from Node.js.", {
      hint: "Give User Id=DOMAIN\\name and Password for NTLM, or use a SQL login or Active Directory Default.",
    });
  }

  const authentication =
    settings.authentication ?? (user === undefined && context.credential ? "Default" : "");

  if (!["", "sqlpassword", "notspecified"].includes(normalWord(authentication))) {
    const credential = await credentialFor({ ...settings, authentication }, context);
    return { authentication: { type: "token-credential", options: { credential } } };
  }

  if (user === undefined) {
    throw new UsageError("The connection string does not say who signs in.", {
      hint: "Add User Id and Password, or Authentication=Active Directory Default.",
    });
  }

  return { domain, user: account ?? user, password };
}
