rule solve_trials:
    """Run one method on a batch of instances, and score each answer."""
    input:
        rules.generate_instances.output,
    output:
        f"{WORK}/{{cell}}/{{start}}-{{stop}}.{{method}}.trials",
    log:
        f"{LOGS}/solve/{{cell}}.{{start}}-{{stop}}.{{method}}.log",
    conda:
        ENVIRONMENT
    threads: 1  # more BLAS threads would change the last digits
    resources:
        mem_mb=plan.memory_mb,
        runtime=plan.minutes,
    params:
        cell=lambda wildcards: plan.cell(wildcards).to_json(),
        code=lambda wildcards: plan.cell(wildcards).solver_digest(wildcards.method),
    shell:
        "stage {log:q} ttcore.experiments solve {params.cell:q}"
        " {wildcards.start} {wildcards.stop} {wildcards.method} {input:q} {output:q}"
