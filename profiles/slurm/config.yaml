# Threads and memory come from the rules. See docs/cluster.md.
executor: slurm
jobs: 100
default-resources:
  runtime: 240 # minutes
# A file written on one node may take a while to show on another.
latency-wait: 60
slurm-init-seconds-before-status-checks: 10
# On sbatch's command line, a shell would expand the paths once more.
slurm-pass-command-as-script: true
