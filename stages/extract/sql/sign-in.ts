import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { type Credential, entraCredential } from "../../../shared/azure/credential.js";
import type { Context } from "../../../shared/context.js";
import { UsageError } from "../../../shared/errors.js";
import { explainDiskError } from "../../../shared/storage/disk-error.js";
import { normalWord } from "./connection-keywords.js";

export interface EntraSettings {
  readonly authentication: string;
  readonly user?: string;
  readonly password?: string;
  readonly tenant?: string;
  readonly clientId?: string;
}

export const DEFAULT_CONNECT_SECONDS = 30;

const UNATTENDED = ["default", "managedidentity", "msi", "workloadidentity", "serviceprincipal", "password"];
const ATTENDED = ["interactive", "devicecodeflow", "integrated"];

/** The public application that Microsoft's SQL drivers sign in as. */
const SQL_DRIVER_CLIENT_ID = "2fd908ad-0664-4344-b9be-cd3e8b574c38";

/** The credential that `Authentication=Active Directory ...` asks for, unless the caller brought one. */
export async function credentialFor(settings: EntraSettings, context: Context): Promise<Credential> {
  const method = normalWord(settings.authentication).replace(/^activedirectory/, "");
  if (!UNATTENDED.includes(method)) throw unsupportedMethod(settings.authentication, method);

  const { user, password } = settings;
  const clientId = settings.clientId ?? user;
  if (context.credential || (method === "default" && clientId === undefined)) {
    return entraCredential(context.credential);
  }

  const identity = await import("@azure/identity");
  const tenantId = settings.tenant ?? process.env.AZURE_TENANT_ID;

  if (method === "default") return new identity.DefaultAzureCredential({ managedIdentityClientId: clientId });
  if (method === "managedidentity" || method === "msi")
    return new identity.ManagedIdentityCredential({ clientId });

  if (method === "workloadidentity") {
    if (process.env.AZURE_FEDERATED_TOKEN_FILE)
      return new identity.WorkloadIdentityCredential({ clientId, tenantId });
    throw new UsageError(
      "Active Directory Workload Identity needs AZURE_FEDERATED_TOKEN_FILE in the environment.",
    );
  }

  if (clientId === undefined || password === undefined) {
    throw new UsageError(`${settings.authentication} needs User Id and Password in the connection string.`);
  }

  if (method === "password") {
    const application = settings.clientId ?? SQL_DRIVER_CLIENT_ID;
    return new identity.UsernamePasswordCredential(
      tenantId ?? "organizations",
      application,
      user ?? "",
      password,
    );
  }

  const [application = "", tenant = tenantId] = clientId.split("@");
  if (tenant !== undefined) return new identity.ClientSecretCredential(tenant, application, password);

  throw new UsageError("Active Directory Service Principal needs the principal's tenant.", {
    hint: "Add Tenant Id=... to the connection string, or set AZURE_TENANT_ID.",
  });
}

function unsupportedMethod(written: string, method: string): UsageError {
  const why = ATTENDED.includes(method) ? "needs a person or a Windows session, so it" : "is unknown and";

  return new UsageError(`Authentication=${written} ${why} cannot be used.`, {
    hint: "Run az login and use Active Directory Default, or use Active Directory Managed Identity or Service Principal.",
  });
}

/** A certificate or key that a connection string names, relative to the pipeline file. */
export async function readPemFile(path: string | undefined, context: Context): Promise<Buffer | undefined> {
  if (path === undefined) return undefined;

  return readFile(resolve(context.directory, path)).catch((error) => {
    throw new UsageError(
      `Could not read ${path}, which the connection string names: ${explainDiskError(error).reason}.`,
      { hint: "Check the path. A relative one starts from the pipeline file's folder." },
    );
  });
}

export function isCertificateFault(message: string): boolean {
  return /certificate|altnames/i.test(message);
}
