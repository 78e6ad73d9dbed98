import type { ArgumentsCamelCase, InferredOptionTypes, Options, PositionalOptions } from "yargs";
import type { JSON_FLAG } from "./flags.js";
import type { Invocation } from "./invocation.js";

type Flags = Record<string, Options>;
type Positionals = Record<string, PositionalOptions>;

/** A command is data, so that the parser, its help, completion and the manual all come from one place. */
export interface Command<F extends Flags = Flags, P extends Positionals = Positionals> {
  readonly name: string;
  readonly summary: string;
  /** Lines that follow the summary in the command's own help. */
  readonly details?: readonly string[];
  readonly positionals: P;
  readonly flags: F;
  readonly examples: readonly (readonly [words: string, purpose: string])[];
  action(
    args: ArgumentsCamelCase<InferredOptionTypes<F & P & typeof JSON_FLAG>>,
    invocation: Invocation,
  ): Promise<void>;
}

/** Gives `action` the types of its own arguments. */
export function defineCommand<const F extends Flags, const P extends Positionals>(
  command: Command<F, P>,
): Command {
  return command as Command;
}

/** As in `diff <pipeline> [a] [b]`. */
export function usageOf({ name, positionals }: Command): string {
  const words = Object.entries(positionals).map(([word, { demandOption }]) =>
    demandOption ? `<${word}>` : `[${word}]`,
  );

  return [name, ...words].join(" ");
}
