import type { Account } from "./account.js";
import type { Container } from "./container.js";
import { sizeOf } from "./documents/store.js";
import { requestedThroughput } from "./offer.js";
import {
  type Answer,
  flag,
  header,
  isQuery,
  json,
  notImplemented,
  parseJson,
  Refusal,
  type Request,
} from "./protocol.js";
import { pageSize } from "./query/feed.js";
import { EVERYTHING, queryOfRequest } from "./query/parse.js";
import { SCRIPT_FEEDS, type ScriptFeed } from "./scripts.js";
import type { Settings } from "./settings.js";

/** Everything but documents: the account, databases, containers, scripts, ranges and offers. */
export function answerMetadata(account: Account, request: Request, endpoint: string): Answer {
  const [, id = "", , containerId = ""] = request.segments;
  const verb = isQuery(request) ? "GET" : request.method;
  const route = `${verb} /${request.segments.map((segment, index) => (index % 2 ? "*" : segment)).join("/")}`;

  const owner = () => account.database(id, { isOwner: true });
  const body = () => parseJson(request.body);

  switch (route) {
    case "GET /":
      return json(200, describeAccount(endpoint));

    case "GET /dbs":
      return list(request, "Databases", resourcesOf(account.databases.values()));

    case "POST /dbs":
      return json(201, account.createDatabase(body(), requestedThroughput(request)).resource);

    case "GET /dbs/*":
      return json(200, account.database(id).resource);

    case "DELETE /dbs/*":
      account.databases.delete(account.database(id).resource.id);
      return { status: 204 };

    case "GET /dbs/*/colls":
      return list(request, "DocumentCollections", resourcesOf(owner().containers.values()));

    case "POST /dbs/*/colls":
      return json(201, account.createContainer(owner(), body(), requestedThroughput(request)).resource);

    case "GET /dbs/*/colls/*": {
      const container = account.container(id, containerId);
      const isAsked = flag(request, "x-ms-documentdb-populatequotainfo");

      return json(200, container.resource, {
        "x-ms-resource-usage": isAsked ? usageOf(container, account.settings) : undefined,
      });
    }

    case "PUT /dbs/*/colls/*":
      account.container(id, containerId).replaceDefinition(body());
      return json(200, account.container(id, containerId).resource);

    case "DELETE /dbs/*/colls/*":
      owner().containers.delete(account.container(id, containerId).resource.id);
      return { status: 204 };

    case "GET /dbs/*/colls/*/pkranges":
      return listRanges(request, account.container(id, containerId, { isOwner: true }));

    case "GET /dbs/*/colls/*/sprocs":
    case "GET /dbs/*/colls/*/triggers":
    case "GET /dbs/*/colls/*/udfs":
    case "POST /dbs/*/colls/*/sprocs":
    case "POST /dbs/*/colls/*/triggers":
    case "POST /dbs/*/colls/*/udfs": {
      if (!account.settings.scripts) throw notImplemented(route);

      const feed = request.segments[4] as ScriptFeed;
      const { scripts, resource } = account.container(id, containerId, { isOwner: true });

      return verb === "GET"
        ? list(request, SCRIPT_FEEDS[feed], scripts.list(feed))
        : json(201, scripts.create(feed, body(), resource));
    }

    case "GET /offers":
      return list(request, "Offers", resourcesOf(account.offers()));

    case "GET /offers/*":
    case "PUT /offers/*": {
      const offer = account.offers().find((candidate) => candidate.id === id);

      if (!offer) throw new Refusal(404, "Resource Not Found");
      if (verb === "PUT") offer.replace(body());

      return json(200, offer.resource);
    }

    default:
      throw notImplemented(route);
  }
}

/** Sizes are in KB. */
function usageOf({ store }: Container, { usage }: Settings) {
  if (usage === "none") return undefined;

  let count = 0;
  let bytes = 0;

  for (const stored of usage === "zero" ? [] : store.from()) {
    count++;
    bytes += sizeOf(stored);
  }

  const size = Math.floor(bytes / 1024);
  return `documentSize=${size >> 10};documentsSize=${size};documentsCount=${count};collectionSize=${size};`;
}

function resourcesOf(owners: Iterable<{ resource: object }>) {
  return [...owners].map(({ resource }) => resource);
}

function list(request: Request, name: string, resources: object[], headers?: Answer["headers"]) {
  const query = isQuery(request) ? queryOfRequest(request).query : EVERYTHING;
  const rows = resources.filter(query.matches).map(query.project);

  const start = Number(header(request, "x-ms-continuation") ?? 0);
  const end = start + pageSize(request);
  const page = rows.slice(start, end);

  return json(
    200,
    { _rid: "", [name]: page, _count: page.length },
    { ...headers, "x-ms-continuation": end < rows.length ? end : undefined },
  );
}

function listRanges(request: Request, { ranges }: Container): Answer {
  const etag = `"${ranges.version}"`;
  if (header(request, "if-none-match") === etag) return { status: 304, headers: { etag } };

  // Listed in the order of creation, which after a split is not the order of their keys.
  const described = ranges.all
    .map(({ id, min, max, parents }) => ({ id, minInclusive: min.key, maxExclusive: max.key, parents }))
    .map((range) => ({ ...range, status: "online", throughputFraction: 1 / ranges.all.length }))
    .sort((left, right) => Number(left.id) - Number(right.id));

  return list(request, "PartitionKeyRanges", described, { etag });
}

function describeAccount(endpoint: string) {
  const locations = [{ name: "Loopback", databaseAccountEndpoint: endpoint }];

  return {
    id: "stand-in",
    _rid: "stand-in",
    _self: "",
    _dbs: "//dbs/",
    writableLocations: locations,
    readableLocations: locations,
    enableMultipleWriteLocations: false,
    userConsistencyPolicy: { defaultConsistencyLevel: "Session" },
    queryEngineConfiguration: "{}",
  };
}
