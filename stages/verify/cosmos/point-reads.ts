import { readOperation } from "../../../shared/cosmos/bulk/operation.js";
import { runBulk } from "../../../shared/cosmos/bulk/run-bulk.js";
import { type Answer, describeAnswer } from "../../../shared/cosmos/client/answer.js";
import type { CosmosContainer } from "../../../shared/cosmos/container.js";
import { parseDocumentKey } from "../../../shared/cosmos/document-key.js";
import { firstDifference } from "../../../shared/cosmos/first-difference.js";
import { scanKeys } from "../../../shared/cosmos/scan-keys.js";
import { StoppedError } from "../../../shared/errors.js";
import type { Difference } from "../../../shared/run/verify-record.js";
import type { Compared } from "../verifier.js";
import { ExtraSearch } from "./extra-search.js";
import type { Reading } from "./reading.js";
import { type CosmosCompareJob, readStaged } from "./staged-documents.js";

type Place = Required<Pick<Difference, "id" | "partitionKey" | "part" | "line">>;

/** Reads by id and partition key, so the cost follows the number of lines and not the size of the container. */
export async function compareByPointReads(
  job: CosmosCompareJob,
  container: CosmosContainer,
  reading: Reading,
): Promise<Compared> {
  const search = job.extra ? new ExtraSearch(job.run.manifest.documents) : undefined;

  try {
    const compared = await readBack(job, container, reading, search);
    const searchCharge = search ? await findExtra(job, container, reading, search) : 0;

    return { ...compared, requestCharge: compared.requestCharge + searchCharge };
  } finally {
    await search?.dispose();
  }
}

export async function listAllAsMissing(job: CosmosCompareJob, reading: Reading): Promise<Compared> {
  let skipped = 0;

  for await (const { part, expected, rejected } of readStaged(job, reading.context.signal)) {
    await job.onDifferences(
      expected.map(({ key, line }) => ({ kind: "missing", ...parseDocumentKey(key), part: part.name, line })),
    );

    skipped += rejected;
    reading.advance(expected.length + rejected);
  }

  return { matched: 0, skipped, requestCharge: 0 };
}

async function readBack(
  job: CosmosCompareJob,
  container: CosmosContainer,
  reading: Reading,
  search: ExtraSearch | undefined,
): Promise<Compared> {
  // Answers come in callbacks, so differences wait here until the reading loop hands them on.
  const pending: Difference[] = [];
  const shown = { answers: 0, requestCharge: 0 };
  let answers = 0;
  let matched = 0;
  let skipped = 0;

  async function handOn(requestCharge: number): Promise<void> {
    reading.advance(answers + skipped - shown.answers, requestCharge - shown.requestCharge);
    Object.assign(shown, { answers: answers + skipped, requestCharge });

    if (pending.length > 0) await job.onDifferences(pending.splice(0));
  }

  const options = { container, settings: job.settings, budget: reading.budget };

  const { requestCharge } = await runBulk(options, reading.context, (bulk) =>
    bulk.produce(async (sink) => {
      for await (const { part, expected, rejected } of readStaged(job, bulk.signal)) {
        for (const { key, line, bytes } of expected) {
          const place = { ...parseDocumentKey(key), part: part.name, line };

          // The bytes are overwritten before the answer comes.
          const text = bytes.toString();

          sink.add(readOperation(place.id, place.partitionKey, bytes.length), (answer) => {
            const difference = judge(place, text, answer);

            answers++;
            if (difference) pending.push(difference);
            else matched++;
          });
        }

        skipped += rejected;

        await search?.addStaged(expected.map(({ key }) => key));
        await handOn(bulk.requestCharge);
        await sink.waitForRoom();
      }
    }),
  );

  await handOn(requestCharge);
  return { matched, skipped, requestCharge };
}

function judge(place: Place, text: string, answer: Answer): Difference | undefined {
  // With a substatus, a 404 is about the container or the replica, and says nothing of the document.
  if (answer.status === 404 && !answer.substatus) return { kind: "missing", ...place };
  if (answer.status !== 200 || !answer.document) throw unreadable(place, answer);

  const difference = firstDifference(JSON.parse(text), answer.document);

  return difference && { kind: "different", ...place, ...difference };
}

/** Gives the request charge. */
async function findExtra(
  job: CosmosCompareJob,
  container: CosmosContainer,
  reading: Reading,
  search: ExtraSearch,
): Promise<number> {
  const { signal } = reading.context;
  let total = 0;

  async function* storedKeys(): AsyncIterable<string[]> {
    for await (const { keys, requestCharge } of scanKeys(container, reading.budget, signal)) {
      total += requestCharge;
      reading.advance(0, requestCharge);

      yield keys;
    }
  }

  for await (const keys of search.among(storedKeys(), signal))
    await job.onDifferences(keys.map((key) => ({ kind: "extra", ...parseDocumentKey(key) })));

  return total;
}

function unreadable({ id, part, line }: Place, answer: Answer): StoppedError {
  return new StoppedError(
    `Verify could not finish: asked for ${JSON.stringify(id)} (${part}, line ${line}), Cosmos DB answered with ${describeAnswer(answer)}`,
    { hint: "Nothing is known yet about differences. Run check on this pipeline, then verify again." },
  );
}
