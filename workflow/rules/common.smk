RENDER_CODE = code("render/*.py", "render/*.tex")
FIGURE_CODE = code("render/*.py", "render/figures/*.*")


def reported(paths, caption, category, **labels):
    """Outputs that `snakemake --report` lists."""
    listing = {"caption": f"../report/{caption}.rst", "category": category}
    kind = lambda path: "tabular" if path.endswith("tabular.tex") else path.rpartition(".")[2]
    return [report(path, labels={**labels, "format": kind(path)}, **listing) for path in paths]


def table_outputs(prefix, layout):
    paths = plan.table_files(["{experiment}"], prefix)
    return reported(paths, "table", "Tables", table="{experiment}", layout=layout)


wildcard_constraints:
    experiment="|".join(map(re.escape, plan.experiments)),
    figure="|".join(plan.figures),


if not jobs.is_module:

    report: "../report/workflow.rst"

    onsuccess:
        plan.say_success()

    onerror:
        plan.say_error(log)
