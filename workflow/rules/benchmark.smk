from ttcore._benchmark.contents import THREAD_VARIABLES


rule time_methods:
    """Time the robust methods and their peers. It takes every core, so that it runs alone."""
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
    """A row for each timing."""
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
    """The timings, with their table and figure."""
    input:
        tables(["benchmark"]),
        figures(["benchmark"]),
    localrule: True
