# snakemake --profile profiles/slurm, with the `slurm` extra installed.
# Solve jobs go to the cluster, each on one core. The light stages stay on this machine.
executor: slurm
jobs: 100
retries: 2 # each resumes, and asks for more memory and time than the last
keep-going: true
latency-wait: 60

# sacct knows every job, on any cluster, but a run that asks it hangs if the site has no accounting
# database. squeue needs none, but forgets a job some minutes after it has ended.
__use_yte__: true
__definitions__:
  - |
    def has_accounting():
        import subprocess
        try:
            query = ["sacct", "--allocations", "--clusters=all", "--starttime=now"]
            return subprocess.run(query, capture_output=True, timeout=20).returncode == 0
        except (OSError, subprocess.TimeoutExpired):
            return False
slurm-status-command: '?"sacct" if has_accounting() else "squeue"'

# Name your site's account and partition here, if it needs them.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
