import { shellWord } from "../../pipelines/terminal/text.js";
import { COMMAND } from "../support/cli.js";
import { DOC_TOOL, ORDERS, SQL_TOOL, startPlayground } from "./playground.js";

// Slow enough to watch a load, and to stop one.
const { folder, variables, stop } = await startPlayground({ ruPerSecond: 500 });

console.log(`Azurite, a Cosmos DB stand-in and a SQL Server stand-in with ${ORDERS} orders are up. In another terminal:

  cd ${shellWord(folder)}
  unset ${Object.keys(variables).join(" ")}   # so that the .env here counts
  sql2cosmos() { node ${shellWord(COMMAND)} "$@"; }
  sql() { PLAYGROUND=${shellWord(folder)} node ${shellWord(SQL_TOOL)} "$@"; }
  doc() { PLAYGROUND=${shellWord(folder)} node ${shellWord(DOC_TOOL)} "$@"; }

  sql2cosmos check query.yaml
  sql2cosmos preview query.yaml --limit 1
  sql2cosmos extract query.yaml
  sql2cosmos cat query.yaml --id 7
  sql2cosmos audit query.yaml --html report.html
  sql2cosmos load query.yaml          # stop it with Ctrl-C, and run it again
  sql2cosmos verify query.yaml
  sql2cosmos runs query.yaml
  sql2cosmos clean query.yaml --keep 0

  sql2cosmos run mapping.yaml
  sql2cosmos init --table dbo.Orders > mine.yaml && sql2cosmos run mine.yaml
  sql2cosmos init > db.yaml && sql2cosmos run db.yaml && sql2cosmos audit db.yaml --html db.html

To change a row and watch its document follow:

  sql2cosmos sync mapping.yaml --setup | sql
  sql2cosmos sync mapping.yaml        # leave it running, and paste the first five lines into a third terminal

  doc store mapped-orders 7
  sql "UPDATE dbo.OrderDetails SET Quantity = 99 WHERE OrderID = 7"
  doc store mapped-orders 7
  sql2cosmos sync mapping.yaml --status

  sql2cosmos sync mapping.yaml --once # after Ctrl-C has stopped the one that was running
  sql2cosmos reconcile mapping.yaml
  sql2cosmos verify mapping.yaml
  sql2cosmos sync mapping.yaml --drop

Ctrl-C here stops the servers and deletes that folder.`);

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop().finally(() => process.exit()));
