// The sandbox's `doc`: prints a document as the container holds it.

import { CosmosClient } from "@azure/cosmos";
import { variables } from "./variables.mjs";

const [database, container, id] = process.argv.slice(2);
const client = new CosmosClient(variables.COSMOS_CONNECTION);

try {
  if (id === undefined) throw new Error("Usage: doc DATABASE CONTAINER ID");

  const query = { query: "SELECT * FROM c WHERE c.id = @id", parameters: [{ name: "@id", value: id }] };
  const { resources } = await client.database(database).container(container).items.query(query).fetchAll();
  if (resources.length === 0) throw new Error(`${database}/${container} has no document with the id ${id}.`);

  for (const document of resources) console.log(JSON.stringify(document, null, 2));
} catch (error) {
  console.error(error.code === 404 ? `There is no container ${database}/${container} yet.` : error.message);
  process.exitCode = 1;
} finally {
  client.dispose();
}
