# A benchmark that has been run is brought up to date, and joins the snapshot.
HAS_BENCHMARK = Path(FOLDER, "benchmark/benchmark.csv").exists()
BENCHMARK_FILES = ["benchmark/benchmark.csv", "benchmark/table.md"] if HAS_BENCHMARK else []
SNAPSHOT_FIGURES = [*FIGURES, "benchmark"] if HAS_BENCHMARK else FIGURES

# So does an article that has been built.
HAS_ARTICLE = settings.is_full_run and Path(FOLDER, "article.pdf").exists()


rule snapshot:
    """Target: copy the report, summaries, PNGs and figures' data to results/reference/.

    That folder is not a declared output. If it were, `redraw` would run every trial to rebuild it.
    """
    input:
        data=[
            *in_results(["REPORT.md", "comparison.csv", "noise_match.csv"]),
            *expand(f"{RESULTS}/{{name}}/summary.csv", name=EXPERIMENTS),
            *in_results(file for figure in FIGURES for file in data_without_views(figure)),
            *in_results(BENCHMARK_FILES),
            *in_results(["article.pdf"] if HAS_ARTICLE else []),
            *[file for file in figures(SNAPSHOT_FIGURES) if file.endswith(".png")],
        ],
        recipe=recipes.snapshot,
    log:
        f"{LOGS}/snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("snapshot")


rule redraw_figure:
    """Draw one figure from the data in a snapshot."""
    input:
        data=lambda wildcards: ancient(in_results(data_in_snapshot(wildcards.figure))),
        recipe=lambda wildcards: recipes.render_figure(
            wildcards.figure, data_in_snapshot(wildcards.figure), "redrawn"
        ),
    output:
        figures(["{figure}"], "redrawn"),
    log:
        f"{LOGS}/redraw/{{figure}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("render_figure")


rule redraw:
    """Target: draw every figure from the snapshot, in the config's style, running no trial."""
    input:
        lambda wildcards: figures(figures_in_snapshot(), "redrawn"),
    localrule: True
