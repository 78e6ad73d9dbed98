# One stage's shards as an indexed Kubernetes job. It has not been run.
# Run `plan` before it, and `extract` without --shard after it. Then do the same with audit, load and verify.
apiVersion: batch/v1
kind: Job
metadata:
  name: orders-march-extract
spec:
  completionMode: Indexed
  completions: 8
  parallelism: 8
  backoffLimitPerIndex: 5
  podFailurePolicy:
    rules:
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: shard
          image: YOUR_IMAGE # Node.js, the package and orders.yaml
          envFrom:
            - secretRef: { name: orders-connections }
          command: [sh, -c]
          # Exit code 3 means that records were rejected, which the sealing command reports.
          args:
            - sql2cosmos extract orders.yaml --run march --shard $JOB_COMPLETION_INDEX; s=$?; [ $s = 3 ] || exit $s
