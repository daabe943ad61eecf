from ttcore._benchmark.contents import THREAD_VARIABLES


rule time_methods:
    """Time ttcore's solvers and other methods. The job reserves every core, so it runs alone."""
    input:
        recipe=recipes.time_methods,
    output:
        f"{RESULTS}/benchmark/benchmark.csv",
    log:
        f"{LOGS}/benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: jobs.cores
    params:
        launch=jobs.launch,
        threads=[f"{name}={settings.benchmark['threads']}" for name in THREAD_VARIABLES],
    shell:
        f"{{params.threads}} {stage('time_methods', data='')}"


rule render_benchmark_table:
    """Write the benchmark's table, with a row for each timing."""
    input:
        data=f"{RESULTS}/benchmark/benchmark.csv",
        recipe=recipes.render_benchmark_table,
    output:
        tables(["benchmark"]),
    log:
        f"{LOGS}/render/benchmark.table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("render_benchmark_table")


rule benchmark:
    """Target: time ttcore's solvers beside other methods, and make the table and the figure."""
    input:
        tables(["benchmark"]),
        figures(["benchmark"]),
    localrule: True
