// The SDK is slow to import, so the steps that need it are loaded when they are first used.

import { accountAddress, cosmosAddress } from "../../shared/cosmos/address.js";
import { partitionKeyPaths, readDocumentName } from "../../shared/cosmos/document-key.js";
import { cosmosKeys } from "../../shared/cosmos/key-scheme.js";
import type { CosmosTargetSettings } from "../../shared/pipeline/cosmos-target.js";
import { cosmosRules } from "../../stages/audit/cosmos/cosmos-rules.js";
import { estimateCost } from "../../stages/audit/cosmos/estimate.js";
import { handOver, listKnownKeys } from "../../stages/load/cosmos/changes/hand-over.js";
import { readLedger } from "../../stages/load/cosmos/changes/read-ledger.js";
import { CONTAINER_SETTINGS } from "../../stages/load/cosmos/container-definition.js";
import type { Target } from "./target.js";

export function cosmosTarget(settings: CosmosTargetSettings): Target {
  const { containerAction, changedOnly, deleteMissing, maxDeletePercent } = settings;
  const recreates = containerAction === "recreate";
  const scheme = cosmosKeys(settings);
  const keyPaths = partitionKeyPaths(settings);

  return {
    policy: {
      emptiedBy: recreates ? "containerAction: recreate" : undefined,
      deletesMissing: deleteMissing,
      usesLedger: changedOnly || deleteMissing,
      onlyAppends: false,
      mirrorsRun: true,
      maxDeletePercent,
    },

    sharing: {
      definition: Object.fromEntries(CONTAINER_SETTINGS.map((name) => [name, settings[name]])),
      handOver: (holders, options, signal) => handOver({ holders, scheme, ...options }, signal),
      listKnownKeys: (last, sink, signal) => listKnownKeys(last, scheme, sink, signal),
    },

    syncing: {
      partitionKey: settings.partitionKey,
      readLedger: (past, signal) => readLedger(past, scheme, signal),

      async openWriter(context) {
        const { openChangeWriter } = await import("../../stages/load/cosmos/change-writer.js");
        return openChangeWriter(settings, context);
      },
    },

    budget: () => ({ account: accountAddress(settings).endpoint.host, ruPerSecond: settings.ruPerSecond }),
    address: () => cosmosAddress(settings),

    forRepair: () =>
      cosmosTarget({
        ...settings,
        containerAction: recreates ? "create" : containerAction,
        changedOnly: false,
        deleteMissing: false,
      }),

    rules: async (keepsLossyNumbers) => cosmosRules(settings, keepsLossyNumbers),

    estimate: (audit, ruPerSecond) =>
      estimateCost(audit, ruPerSecond ?? settings.ruPerSecond ?? settings.throughput ?? settings.autoscale),

    async check(context) {
      const { checkCosmos } = await import("../../stages/load/cosmos/check.js");
      return checkCosmos(settings, context);
    },

    async checkAccess(context) {
      const { checkCosmosAccess } = await import("../../stages/load/cosmos/check.js");
      return checkCosmosAccess(settings, context);
    },

    async openLoader(job, context) {
      const { openCosmosLoader } = await import("../../stages/load/cosmos/cosmos-loader.js");
      return openCosmosLoader(job, settings, context);
    },

    async loadStream(job, context) {
      const { loadStream } = await import("../../stages/load/cosmos/load-stream.js");
      return loadStream(job, settings, context);
    },

    async compare(job, context) {
      const { verifyCosmos } = await import("../../stages/verify/cosmos/verify-cosmos.js");
      return verifyCosmos({ ...job, settings }, context);
    },

    async compareShard(job, choice, context) {
      const { verifyCosmosShard } = await import("../../stages/verify/cosmos/verify-cosmos.js");
      return verifyCosmosShard({ ...job, settings }, choice, context);
    },

    async fix(job, context) {
      const { fixCosmos } = await import("../../stages/load/cosmos/fix-cosmos.js");
      return fixCosmos(job, settings, context);
    },

    keys: scheme,
    nameOf: (line) => readDocumentName(line, keyPaths),
  };
}
