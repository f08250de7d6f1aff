# snakemake --profile profiles/slurm
# Threads, memory and time come from the rules. Add your account and partition, either here
# or with: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
cores: 44 # without it, threads are capped at the login node's count
retries: 2 # each doubles the memory and the time
latency-wait: 60
slurm-status-command: squeue # sacct waits for ever where there is no accounting
slurm-init-seconds-before-status-checks: 10
default-resources:
  mem_mb: 1000
  runtime: 10
# Each level of the job graph waits for a poll, so a recording's short jobs go together.
groups:
  threshold: link
  fit: link
  sheet: link
  report: link
