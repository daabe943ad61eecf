rule export_instances:
    """Write an experiment's tensors and planted factors, a file for each cell, with an index."""
    input:
        recipe=recipes.export_instances,
    output:
        f"{RESULTS}/{{experiment}}/instances/index.csv",
    log:
        f"{LOGS}/instances/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("export_instances", data="")


rule instances:
    """Target: save the methods' inputs as .npz files, for use in other programs."""
    input:
        expand(f"{RESULTS}/{{name}}/instances/index.csv", name=EXPERIMENTS),
    localrule: True


rule pack_archive:
    """Zip the config, the user's code, the trials, the tables, the figures and the versions."""
    input:
        data=[
            *in_results(["REPORT.md", "numbers.tex", "comparison.csv"]),
            *expand(f"{RESULTS}/{{name}}/trials.csv", name=EXPERIMENTS),
            *expand(f"{RESULTS}/{{name}}/summary.csv", name=EXPERIMENTS),
            *expand(f"{RESULTS}/{{name}}/failures.csv", name=EXPERIMENTS),
            *expand(f"{RESULTS}/{{name}}/provenance.json", name=EXPERIMENTS),
            *tables(PAPER_TABLES, "paper_"),
            *tables(PAPER_TABLES, "published_"),
            *tables(EXPERIMENTS),
            *figures(FIGURES),
        ],
        recipe=recipes.pack_archive,
    output:
        f"{RESULTS}/archive.zip",
    log:
        f"{LOGS}/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("pack_archive")


rule archive:
    """Target: build archive.zip, a supplement from which the tables and figures can be rebuilt."""
    input:
        f"{RESULTS}/archive.zip",
    localrule: True
