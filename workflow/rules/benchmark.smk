BENCHMARK_TITLE = f"Benchmark (BLAS threads: {plan.config.benchmark['threads']})"


rule time_methods:
    """Time the robust methods and their peers. It takes every core, so that it runs alone."""
    output:
        f"{RESULTS}/benchmark/benchmark.csv",
    log:
        f"{LOGS}/benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: workflow.cores
    params:
        stage=jobs.stage,
        threads=plan.config.benchmark["threads"],
        size="small" if plan.config.benchmark["small"] else "full",
        code=code("_*.py", "paper/*.py", "robust/**/*.py", "experiments/benchmark.py"),
    shell:
        "export {{OMP,OPENBLAS,GOTO,MKL}}_NUM_THREADS={params.threads};"
        " {params.stage} {log:q} ttcore.experiments benchmark {params.size} {output:q}"


use rule render_table as render_benchmark_table with:
    input:
        rules.time_methods.output,
    output:
        plan.table_files(["benchmark"]),
    log:
        f"{LOGS}/render/benchmark.table.log",
    localrule: True
    params:
        stage=jobs.stage,
        options=json.dumps(
            {"layout": "benchmark", "title": BENCHMARK_TITLE, "label": "tab:benchmark"}
        ),
        title=BENCHMARK_TITLE,


rule benchmark:
    input:
        rules.render_benchmark_table.output,
        plan.figure_files("figures", ["benchmark"]),
    localrule: True
