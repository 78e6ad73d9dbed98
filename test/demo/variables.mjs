import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "dotenv";

/** From the playground's own folder alone, so that neither the caller's variables nor another .env can name a real service. */
export const variables = parse(readFileSync(join(process.env.PLAYGROUND, ".env")));
