rule warming:
    input:
        this_run.begin,
        prepared=global_mean_tiles,
        download=global_mean_download,
    output:
        warming=paths.WARMING,
    params:
        job=this_run.job("warming"),
    log:
        "logs/warming+{dataset}.log",
    benchmark:
        "logs/benchmarks/warming+{dataset}.tsv"
    priority: 30
    threads: 1
    resources:
        mem_mb=demands.fixed(1500),
        runtime=demands.fixed(120),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("warming")


rule project:
    input:
        compiled("levels"),
        cube=paths.CUBE,
        prepared=tiles("prepared"),
        warming=made_by("warming"),
        verdicts=verdicts_of,
        observed=if_validated(tiles("prepared", of=observations)),
        covariate=if_validated(observed_covariate),
    output:
        result=paths.result("projections.nc"),
    params:
        job=this_run.job("project"),
    log:
        "logs/project+{dataset}.log",
    benchmark:
        "logs/benchmarks/project+{dataset}.tsv"
    priority: 7
    threads: demands.pooled_threads
    resources:
        mem_mb=demands.dataset_memory,
        runtime=demands.minutes("project"),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("project")


rule model_figures:
    input:
        scorecard=made_by("validate_models", 1),
        projections=made_by("project"),
    output:
        figures=report(
            directory(paths.result("figures")),
            patterns=["{figure}.png"],
            caption="../report/validation.rst",
            category="{dataset}",
        ),
    params:
        job=this_run.job("model_figures"),
    log:
        "logs/model_figures+{dataset}.log",
    benchmark:
        "logs/benchmarks/model_figures+{dataset}.tsv"
    threads: 1
    resources:
        mem_mb=demands.map_memory,
        runtime=demands.fixed(30),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("model_figures")
