rule generate_instances:
    """Draw the planted factors for a batch of one cell's trials."""
    output:
        f"{WORK}/{{cell}}/{{start}}-{{stop}}.instances",
    log:
        f"{LOGS}/generate/{{cell}}.{{start}}-{{stop}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=plan.memory_mb,
        runtime=lambda wildcards, attempt: attempt,
    params:
        cell=lambda wildcards: plan.cell(wildcards).to_json(),
        code=lambda wildcards: plan.cell(wildcards).generator_digest(),
    shell:
        "stage {log:q} ttcore.experiments generate"
        " {params.cell:q} {wildcards.start} {wildcards.stop} {output:q}"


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
        code=code("experiments/problems/_integrals.py"),
    shell:
        "stage {log:q} ttcore.experiments integrals {wildcards.molecule:q} {output:q}"


rule integrals:
    input:
        expand(rules.compute_integrals.output, molecule=MOLECULES),
    localrule: True
