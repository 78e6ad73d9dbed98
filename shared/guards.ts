import { type Given, option } from "./caller.js";
import { DataError, UsageError } from "./errors.js";
import { didYouMean } from "./wording.js";

/** What looks like an accident, and is refused unless `--allow` names it. */
export const GUARDS = [
  "older-run",
  "empty-run",
  "small-run",
  "shrink",
  "rejected-records",
  "short-vacuum",
  "delete-extra",
  "shared-target",
] as const;

export type Guard = (typeof GUARDS)[number];

export interface GuardChoices {
  /** Lifts every guard at once. */
  readonly force?: boolean;
  /** Lifts only these guards. Each refusal names its own. */
  readonly allow?: readonly Guard[];
}

/** A guard has refused. */
export class GuardError extends DataError {
  override readonly name = "DataError";
  readonly guard: Guard;

  constructor(guard: Guard, problem: string, hint: string) {
    super(problem, { hint });
    this.guard = guard;
  }
}

/** The guards of one command. */
export class Guards {
  readonly #force: boolean;
  readonly #allowed: readonly Guard[];
  readonly #again: (more: Given) => string;
  readonly #warn: ((message: string) => void) | undefined;

  /** `again` spells the command with more options, for a hint. With `warn`, as in a dry run, a guard only says that it would refuse. */
  constructor(
    { force = false, allow = [] }: GuardChoices,
    again: (more: Given) => string,
    warn?: (message: string) => void,
  ) {
    requireKnownGuards(allow);

    this.#force = force;
    this.#allowed = allow;
    this.#again = again;
    this.#warn = warn;
  }

  allows(guard: Guard): boolean {
    return this.#force || this.#allowed.includes(guard);
  }

  /** Throws unless the guard is lifted. `advice` says what to do if it is an accident. */
  enforce(guard: Guard, problem: string, advice: string): void {
    if (this.allows(guard)) return;

    if (this.#warn)
      this.#warn(
        `${problem} The load will need ${option({ allow: [guard] })}, or ${option({ force: true })}.`,
      );
    else throw new GuardError(guard, problem, `Nothing was changed. ${advice}\n${this.wayPast(guard)}`);
  }

  /** It repeats what is already allowed, so that following one hint after another gets through. */
  wayPast(guard: Guard): string {
    const allow = [...this.#allowed, guard];

    return `Only if this is meant: ${this.#again({ allow })}\n(${option({ force: true })} lifts every guard.)`;
  }
}

export function requireKnownGuards(names: readonly string[] = []): void {
  const unknown = names.find((name) => !GUARDS.includes(name as Guard));
  if (unknown === undefined) return;

  throw new UsageError(
    `${option("allow")} does not know ${JSON.stringify(unknown)}.${didYouMean(unknown, GUARDS)}`,
    {
      hint: `It takes ${GUARDS.join(", ")}.`,
    },
  );
}
