from ttcore.experiments.problems._integrals import MOLECULES


rule compute_integrals:
    """Compute a molecule's integrals again, to compare with those in ttcore/experiments/data/.

    This needs the `chemistry` extra.
    """
    input:
        recipe=recipes.compute_integrals,
    output:
        f"{RESULTS}/_integrals/{{molecule}}.npz",
    log:
        f"{LOGS}/integrals/{{molecule}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("compute_integrals", data="")


rule integrals:
    """The integrals of every molecule."""
    input:
        expand(f"{RESULTS}/_integrals/{{molecule}}.npz", molecule=MOLECULES),
    localrule: True
