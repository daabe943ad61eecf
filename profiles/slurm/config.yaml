# snakemake --profile profiles/slurm, with the `slurm` extra installed.
# Generate and solve jobs go to the cluster; aggregating and rendering stay on this machine.
executor: slurm
jobs: 100
retries: 2 # each asks for more memory and time than the last
keep-going: true
latency-wait: 60
slurm-status-command: squeue # sacct needs an accounting database, and hangs without one

# One SLURM job holds this many batches, each with all its methods.
groups:
  generate_instances: trials
  solve_trials: trials
group-components:
  trials: 10

# Name your site's account and partition here, if it needs them.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
