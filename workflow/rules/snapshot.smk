rule snapshot:
    """Copy the report, the summaries, the PNGs and the figures' data to reference/.

    That folder is not a declared output, or `redraw` would run every trial to rebuild it.
    """
    input:
        rules.render_report.output,
    log:
        f"{LOGS}/snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        contents=lambda wildcards: plan.contents(),
    shell:
        "{params.stage} {log:q} ttcore.render snapshot {params.contents:q} {input:q}"


use rule render_figure as redraw_figure with:
    input:
        lambda wildcards: plan.snapshot_files(wildcards.figure),
    output:
        plan.figure_files("redrawn", ["{figure}"]),
    log:
        f"{LOGS}/redraw/{{figure}}.log",
    localrule: True


rule redraw:
    """Draw every figure from the snapshot, in the config's style, without running a trial."""
    input:
        plan.snapshot_figures,
    localrule: True
