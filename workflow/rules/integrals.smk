rule compute_integrals:
    """Remake one of the files in ttcore/experiments/data/. This needs the `chemistry` extra."""
    input:
        lambda wildcards: plan.inputs(steps.integrals(wildcards.molecule)),
    output:
        f"{RESULTS}/_integrals/{{molecule}}.npz",
    log:
        f"{LOGS}/integrals/{{molecule}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.integrals(wildcards.molecule)),
    shell:
        "{params.stage} {log:q} {params.step}"


rule integrals:
    input:
        expand(rules.compute_integrals.output, molecule=MOLECULES),
    localrule: True
