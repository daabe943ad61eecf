# snakemake --profile profiles/slurm, with the `slurm` extra installed.
# Solve jobs go to the cluster, each on one core. The light stages stay on this machine.
executor: slurm
jobs: 100
retries: 2 # each resumes, and asks for more memory and time than the last
keep-going: true
latency-wait: 60
slurm-status-command: squeue # sacct needs an accounting database, and hangs without one

# Name your site's account and partition here, if it needs them.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
