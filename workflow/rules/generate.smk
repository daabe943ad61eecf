rule generate_instances:
    """Draw the planted factors for a job's trials."""
    output:
        temp(f"{JOBS}/{{group}}/{{job}}.instances"),
    log:
        f"{LOGS}/generate/{{group}}/{{job}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        order=jobs.order,
    shell:
        "{params.stage} {log:q} ttcore.experiments generate {params.order:q} {output:q}"


rule compute_integrals:
    """Remake one of the files in ttcore/experiments/data/. This needs the `chemistry` extra."""
    output:
        f"{RESULTS}/_integrals/{{molecule}}.npz",
    log:
        f"{LOGS}/integrals/{{molecule}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        code=code("experiments/problems/_integrals.py"),
    shell:
        "{params.stage} {log:q} ttcore.experiments integrals {wildcards.molecule:q} {output:q}"


rule integrals:
    input:
        expand(rules.compute_integrals.output, molecule=MOLECULES),
    localrule: True
