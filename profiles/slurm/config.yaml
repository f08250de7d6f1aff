# snakemake --profile profiles/slurm
# Threads, memory and time come from the rules. Add your account and partition, either here
# or with: --default-resources slurm_account=NAME slurm_partition=NAME
__use_yte__: true # a value that begins with ? is asked of the cluster; a plain one may replace it
__definitions__:
  - from dripp.workflow import slurm

executor: slurm
jobs: 200
cores: 44 # shared between the recordings; without it, threads are capped at the login node's count
max-threads: ?slurm.most_cpus()
retries: 2 # each doubles the memory and the time
latency-wait: 60
slurm-status-command: ?slurm.status_command()
slurm-init-seconds-before-status-checks: 10
default-resources:
  mem_mb: 1000
  runtime: 10
# Each level of the job graph waits for a poll, so a recording's short jobs go together.
groups:
  clean: link
  threshold: link
  fit: link
  regress: link
  responses: link
  report: link
