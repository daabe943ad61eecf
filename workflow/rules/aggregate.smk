rule aggregate_trials:
    """Gather an experiment's trials, and summarise each cell and method."""
    input:
        lambda wildcards: plan.inputs(plan.aggregate(wildcards.experiment)),
    output:
        # Finished trials live on in this file, so Snakemake must not delete it beforehand.
        trials=update(f"{RESULTS}/{{experiment}}/trials.csv"),
        summary=f"{RESULTS}/{{experiment}}/summary.csv",
        failures=f"{RESULTS}/{{experiment}}/failures.csv",
        provenance=update(f"{RESULTS}/{{experiment}}/provenance.json"),
    log:
        f"{LOGS}/aggregate/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(plan.aggregate(wildcards.experiment)),
    shell:
        "{params.stage} {log:q} {params.step}"


rule compare_published:
    """Put each published number beside ours, with a verdict."""
    input:
        lambda wildcards: plan.inputs(steps.compare()),
    output:
        comparison=report(
            f"{RESULTS}/comparison.csv",
            caption="../report/comparison.rst",
            category="Verdicts",
        ),
        noise_match=f"{RESULTS}/noise_match.csv",
    log:
        f"{LOGS}/compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.compare()),
    shell:
        "{params.stage} {log:q} {params.step}"
