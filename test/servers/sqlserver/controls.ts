import { cleanUp } from "./database/change-tracking.js";
import type { Database } from "./database/database.js";
import type { Security } from "./database/security.js";
import { SqlError } from "./errors.js";

export interface LoggedRequest {
  sql: string;
  /** By name without the @, each value as text. */
  parameters: Record<string, string | null>;
  parameterTypes: Record<string, string>;
  session: number;
}

export interface Login {
  user?: string;
  accessToken?: string;
  database: string;
  application: string;
  encrypted: boolean;
  packetSize: number;
  readOnly: boolean;
}

export interface Fault {
  /** Tested on each statement's text. Without it, any SELECT matches but those that try a new connection. */
  match?: RegExp | string;
  /** A result with fewer rows does not use the fault up. */
  afterRows?: number;
  /** How many matches to let pass first. */
  skip?: number;
  times?: number;

  delayMs?: number;
  /** Runs at that point, and then the statement goes on. */
  action?: () => unknown;
  /** Sends nothing more until the client cancels or leaves. */
  stall?: boolean;
  drop?: boolean;
  error?: number;
  message?: string;
}

export interface ArmedFault extends Fault {
  fired: number;
}

/** Connections with this application name set a test up: they are neither logged nor disturbed. */
export const setUpApplication = "test-set-up";

const messages: Record<number, string> = {
  1205: "Transaction was deadlocked on lock resources with another process and has been chosen as the deadlock victim. Rerun the transaction.",
  1222: "Lock request time out period exceeded.",
  40501: "The service is currently busy. Retry the request after 10 seconds.",
  40613: "Database is not currently available. Please retry the connection later.",
};

export const errorOf = ({ error = 50000, message }: Fault) =>
  new SqlError(error, message ?? messages[error] ?? `Error ${error}, raised on demand.`);

function useUp(fault: ArmedFault): boolean {
  if (fault.fired >= (fault.times ?? 1)) return false;
  if (fault.skip) {
    fault.skip--;
    return false;
  }

  fault.fired++;
  return true;
}

/** What a test can see of the stand-in, and make it do. */
export class Controls {
  port = 0;
  readonly requests: LoggedRequest[] = [];
  readonly logins: Login[] = [];
  rowsSent = 0;
  cancellations = 0;
  openConnections = 0;
  beforeStatement?: (sql: string) => unknown;

  readonly security: Security;
  readonly rowEstimates: Map<string, number>;

  readonly #database: Database;
  #faults: ArmedFault[] = [];
  #loginFaults: ArmedFault[] = [];

  constructor(
    readonly password: string,
    readonly certificate: string,
    database: Database,
  ) {
    this.#database = database;
    this.security = database.security;
    this.rowEstimates = database.rowEstimates;
  }

  /** Cleans up Change Tracking, by default all of it. As a fault's `action`, it comes between two statements. */
  expireChanges(upToVersion = this.#database.tracking.version): void {
    this.#database.tracking = cleanUp(this.#database.tracking, upToVersion);
  }

  /** Makes every tracked commit so much older. Nothing expires by that. */
  ageChanges(seconds: number): void {
    const { tracking } = this.#database;
    const commits = tracking.commits.map(({ version, time }) => ({ version, time: time - seconds * 1000 }));

    this.#database.tracking = { ...tracking, commits };
  }

  /** Returns what restores the backup. */
  backUp(): () => void {
    return this.#database.backUp();
  }

  setSecondary(isSecondary: boolean): void {
    this.#database.isSecondary = isSecondary;
  }

  fail(fault: Fault): { fired: number } {
    this.#faults.push({ ...fault, fired: 0 });
    return this.#faults.at(-1)!;
  }

  failLogin(fault: Pick<Fault, "error" | "message" | "drop" | "times" | "skip">): { fired: number } {
    this.#loginFaults.push({ ...fault, fired: 0 });
    return this.#loginFaults.at(-1)!;
  }

  clearFaults(): void {
    this.#faults = [];
    this.#loginFaults = [];
    this.beforeStatement = undefined;
  }

  takeLoginFault(): Fault | undefined {
    return this.#loginFaults.find(useUp);
  }

  /** Returns what gives the fault, if any, that is due once the statement has sent so many rows. */
  watch(text: string, isQuery: boolean): (rows: number) => Fault | undefined {
    const matching = this.#faults.filter(({ match }) => {
      if (match === undefined) return isQuery && !/^SELECT (1$|@@VERSION)/i.test(text);
      return typeof match === "string" ? text.includes(match) : text.search(match) >= 0;
    });

    return (rows) => matching.find((fault) => (fault.afterRows ?? 0) === rows && useUp(fault));
  }
}
