"""Runs a sql2cosmos pipeline on Spark, a task for each shard.

Spark only decides where each command runs. The commands keep their state in the staging
area, and take secrets from their own machine's environment: none passes through Spark.
"""

from __future__ import annotations

import argparse
import json
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from typing import Any

from pyspark.sql import SparkSession
from pyspark.sql.functions import udf

Result = dict[str, Any]

STOPPED, WRONG_USAGE, NEEDS_ATTENTION = 1, 2, 3
FINAL = (WRONG_USAGE, NEEDS_ATTENTION)
STAGES = ("plan", "extract", "reconcile", "audit", "load", "verify")
FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 5, 120


class StepFailedError(Exception):
    def __init__(self, error: Result) -> None:
        super().__init__(error["message"])
        self.error = error


@dataclass(frozen=True)
class Tool:
    """The sql2cosmos command, on one pipeline and run. Tasks get a copy of it."""

    command: list[str]
    pipeline: str
    run_id: str | None
    attempts: int
    only: str | None = None

    def call(self, step: str, *flags: str) -> Result:
        """Tries again after a stop, as when a lost executor's process still has the shard."""
        result = self._call_once(step, *flags)

        for retry in range(self.attempts - 1):
            if "error" not in result or result["error"]["exitCode"] in FINAL:
                break

            time.sleep(min(LONGEST_WAIT_SECONDS, FIRST_WAIT_SECONDS * 2**retry))
            result = self._call_once(step, *flags)

        return result

    def _call_once(self, step: str, *flags: str) -> Result:
        run = [] if self.run_id is None else ["--run", self.run_id]
        only = [] if self.only is None else ["--only", self.only]
        words = [*self.command, step, self.pipeline, *run, *only, *flags, "--json"]

        try:
            ended = subprocess.run(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=False)
        except OSError as error:
            hint = "Install Node.js and sql2cosmos on the driver and on every worker, or set --command."
            return failure(f"Could not start {self.command[0]}: {error.strerror}.", WRONG_USAGE, hint)

        try:
            result: Result = json.loads(ended.stdout)
        except ValueError:
            return failure(f"{step} ended with status {ended.returncode} and no result.", STOPPED)

        return result


def failure(message: str, exit_code: int, hint: str | None = None) -> Result:
    return {"error": {"message": message, "hint": hint, "exitCode": exit_code}}


def on_workers(spark: SparkSession, tool: Tool, shards: int, step: str, *flags: str) -> None:
    """Runs the step for every shard. A task returns its failure, so that the others still finish."""

    def run_shard(shard: int) -> str:
        return json.dumps(tool.call(step, "--shard", str(shard), *flags).get("error"))

    # Spark may run a deterministic function more than once for a row.
    task = udf(run_shard, "string").asNondeterministic()

    try:
        rows = spark.range(0, shards, 1, numPartitions=shards).select("id", task("id")).collect()
    except Exception as cause:
        message = f"Spark could not finish the {step} tasks: {str(cause).strip()[:500]}"
        raise StepFailedError({"message": message, "exitCode": STOPPED}) from cause

    errors = [(shard, error) for shard, text in rows if (error := json.loads(text))]
    if errors:
        # One that trying again cannot mend comes first.
        shard, first = min(errors, key=lambda item: item[1]["exitCode"] not in FINAL)
        message = f"{step} failed for {len(errors)} of {shards} shards. Shard {shard}: {first['message']}"
        raise StepFailedError({**first, "message": message})


def stages_of(result: Result) -> Result:
    return {stage: result[stage] for stage in STAGES if stage in result}


def members_of(summary: Result) -> dict[str, Result]:
    """Each pipeline's own results. A file with one pipeline gives it no name."""
    members: dict[str, Result] = summary.get("pipelines", {"": summary})
    return members


def add_stages(summary: Result, result: Result) -> None:
    summary.update(stages_of(result))

    for name, member in result.get("pipelines", {}).items():
        summary.setdefault("pipelines", {}).setdefault(name, {}).update(stages_of(member))


def reconcile(tool: Tool, summary: Result) -> bool:
    """Counts the source as `run` would, and says whether the run may be loaded."""
    members = members_of(summary)
    counted = [name for name, member in members.items() if member["plan"]["reconcile"] != "off"]
    required = [name for name in counted if members[name]["plan"]["reconcile"] == "require"]
    if not counted:
        return True

    only = tool.only if len(counted) == len(members) else ",".join(counted)
    result = replace(tool, only=only).call("reconcile")

    if "error" in result:
        if required:
            raise StepFailedError(result["error"])

        summary["notReconciled"] = result["error"]["message"]
        return True

    add_stages(summary, result)

    for name, member in {"": summary, **members}.items():
        if "reconcile" in member:
            member["reconcile"]["required"] = name in required

    return all(members[name].get("reconcile", {}).get("balanced") for name in required)


def migrate(spark: SparkSession, tool: Tool, options: argparse.Namespace, summary: Result) -> None:
    """Fills in the summary stage by stage, so that it shows what was done when a later step fails."""

    def on_driver(step: str, *flags: str) -> None:
        result = tool.call(step, *flags)
        summary["runId"] = result.get("runId") or summary["runId"]
        if "error" in result:
            raise StepFailedError(result["error"])

        add_stages(summary, result)
        summary["ok"] = summary["ok"] and result["ok"]

    on_driver("plan", "--shards", str(options.shards))
    tool = replace(tool, run_id=summary["runId"])

    on_workers(spark, tool, options.shards, "extract")
    on_driver("extract")

    if not reconcile(tool, summary):
        summary["ok"] = False
        return

    on_workers(spark, tool, options.shards, "audit")
    on_driver("audit")
    audits = [member["audit"] for member in members_of(summary).values()]
    if not all(audit["loadable"] for audit in audits):
        return

    # Only Cosmos DB has a cost estimate. A Delta table takes the whole run in one commit.
    takes_shards = all("estimate" in audit for audit in audits)
    force = ["--force"] if options.force else []

    if takes_shards:
        on_workers(spark, tool, options.shards, "load", *force)
    on_driver("load", *force)

    if not options.verify:
        return

    if takes_shards:
        on_workers(spark, tool, options.shards, "verify")
    on_driver("verify")


def exit_code_of(summary: Result) -> int:
    if "error" not in summary:
        return 0 if summary["ok"] else NEEDS_ATTENTION

    code: int = summary["error"]["exitCode"]
    return code if code in FINAL else STOPPED


def describe_stages(summary: Result) -> list[str]:
    lines = []

    for stage in (stage for stage in STAGES if stage in summary):
        items = summary[stage].items()
        counts = [f"{name} {value:,}" for name, value in items if type(value) in (int, float)]
        if stage == "reconcile":
            counts = ["balanced" if summary[stage]["balanced"] else "not balanced: see sql2cosmos reconcile"]

        lines.append(f"  {stage:<11}{', '.join(counts)}")

    if "notReconciled" in summary:
        lines.append(f"The run was not reconciled with the source. {summary['notReconciled']}")

    for finding in summary.get("audit", {}).get("findings", []):
        lines.append(f"{finding['kind']} ({finding['count']:,}): {finding['advice']}")

    return lines


def describe(summary: Result) -> str:
    run_id, error = summary["runId"], summary.get("error", {})
    lines = [f"Run {run_id}" if run_id else "No run was started"]
    lines += describe_stages(summary)

    for name, member in summary.get("pipelines", {}).items():
        lines += [name, *describe_stages(member)]

    lines += [error[part] for part in ("message", "hint") if error.get(part)]
    verdicts = {
        0: "Done.",
        STOPPED: f"To resume, submit the job again{f' with --run {run_id}' if run_id else ''}.",
        WRONG_USAGE: "The job cannot go on until that is put right.",
        NEEDS_ATTENTION: "The data needs attention.",
    }

    return "\n".join([*lines, verdicts[exit_code_of(summary)]])


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Runs a sql2cosmos pipeline on Spark.")
    parser.add_argument("pipeline", help="the pipeline file, at the same path on the driver and the workers")
    parser.add_argument("--shards", type=int, required=True, help="how many tasks each stage is cut into")
    parser.add_argument("--run", help="name the run, or resume it if it exists")
    parser.add_argument("--only", help="in a file with several pipelines: the ones to run, as in a,b")
    parser.add_argument("--command", default="sql2cosmos", help="how to start sql2cosmos on every machine")
    parser.add_argument("--attempts", type=int, default=6, help="tries of a command that stops (default: 6)")
    parser.add_argument("--force", action="store_true", help="as for sql2cosmos load")
    parser.add_argument("--no-verify", dest="verify", action="store_false", help="skip the last stage")
    parser.add_argument("--json", action="store_true", help="print the summary as one line of JSON")

    return parser.parse_args()


def main() -> int:
    options = parse_options()
    tool = Tool(shlex.split(options.command), options.pipeline, options.run, options.attempts, options.only)
    spark = SparkSession.builder.appName("sql2cosmos").getOrCreate()

    started = time.monotonic()
    summary: Result = {"runId": options.run, "ok": True}

    try:
        migrate(spark, tool, options, summary)
    except StepFailedError as failed:
        # The command's own way to resume is that of one step, not of the job.
        failed.error.pop("carryOn", None)
        summary.update(ok=False, error=failed.error)

    summary["seconds"] = round(time.monotonic() - started, 3)
    print(json.dumps(summary) if options.json else describe(summary), flush=True)

    return exit_code_of(summary)


# Some hosts take any SystemExit for a failure, even that of status 0.
if __name__ == "__main__" and (status := main()) != 0:
    sys.exit(status)
