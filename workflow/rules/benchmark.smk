rule time_methods:
    """Time the robust methods and their peers. It takes every core, so that it runs alone."""
    input:
        lambda wildcards: plan.inputs(steps.benchmark()),
    output:
        f"{RESULTS}/benchmark/benchmark.csv",
    log:
        f"{LOGS}/benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: jobs.cores
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.benchmark()),
        threads=plan.config.benchmark["threads"],
    shell:
        "export {{OMP,OPENBLAS,GOTO,MKL}}_NUM_THREADS={params.threads};"
        " {params.stage} {log:q} {params.step}"


use rule render_table as render_benchmark_table with:
    input:
        lambda wildcards: plan.inputs(steps.table("benchmark")),
    output:
        plan.files(table_files(["benchmark"])),
    log:
        f"{LOGS}/render/benchmark.table.log",
    localrule: True
    params:
        step=lambda wildcards: plan.command(steps.table("benchmark")),
        title=steps.table("benchmark").options["title"],


rule benchmark:
    input:
        rules.render_benchmark_table.output,
        plan.files(steps.figure_files("figures", ["benchmark"])),
    localrule: True
