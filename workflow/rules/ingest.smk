# Only for files from which several datasets take their values. Otherwise ingest reads them.
rule read:
    input:
        this_run.begin,
        download=download_of,
    output:
        read=directory(paths.READ),
    params:
        job=this_run.job("read"),
    log:
        "logs/read+{dataset}.log",
    benchmark:
        "logs/benchmarks/read+{dataset}.tsv"
    priority: 30
    threads: 1
    resources:
        mem_mb=demands.fixed(1500),
        runtime=demands.ingest_minutes,
    conda:
        ENVIRONMENT
    shell:
        this_run.script("read")


# The next three are only for large datasets. They do the work of ingest, which then joins it.
rule survey:
    input:
        this_run.begin,
    output:
        survey=directory(paths.SURVEY),
    params:
        job=this_run.job("survey"),
    log:
        "logs/survey+{dataset}.log",
    benchmark:
        "logs/benchmarks/survey+{dataset}.tsv"
    priority: 30
    threads: 1
    resources:
        mem_mb=demands.fixed(1500),
        runtime=demands.ingest_minutes,
    conda:
        ENVIRONMENT
    shell:
        this_run.script("survey")


rule read_share:
    input:
        survey=paths.SURVEY,
    output:
        spooled=directory(paths.SPOOLED),
    params:
        job=this_run.job("read_share"),
    log:
        "logs/read_share+{dataset}+{tile}.log",
    benchmark:
        "logs/benchmarks/read_share+{dataset}+{tile}.tsv"
    priority: 30
    threads: 1
    resources:
        mem_mb=demands.fixed(1500),
        runtime=demands.ingest_minutes,
    conda:
        ENVIRONMENT
    shell:
        this_run.script("read_share")


rule fold_share:
    input:
        survey=paths.SURVEY,
        spooled=all_pieces("read_share"),
    output:
        tiles=directory(paths.FOLDED),
    params:
        job=this_run.job("fold_share"),
    log:
        "logs/fold_share+{dataset}+{tile}.log",
    benchmark:
        "logs/benchmarks/fold_share+{dataset}+{tile}.tsv"
    priority: 30
    threads: 1
    resources:
        mem_mb=demands.fixed(1500),
        runtime=demands.ingest_minutes,
    conda:
        ENVIRONMENT
    shell:
        this_run.script("fold_share")


checkpoint ingest:
    input:
        this_run.begin,
        download=download_of,
        read=read_of,
        survey=survey_of,
        spooled=all_pieces("read_share"),
        folded=all_pieces("fold_share"),
    output:
        cube=directory(paths.CUBE),
    params:
        job=this_run.job("ingest"),
    log:
        "logs/ingest+{dataset}.log",
    benchmark:
        "logs/benchmarks/ingest+{dataset}.tsv"
    priority: 30
    threads: 1
    resources:
        mem_mb=demands.fixed(1500),
        runtime=demands.ingest_minutes,
    conda:
        ENVIRONMENT
    shell:
        this_run.script("ingest")


# First in line after ingest, so that datasets that cannot be compared stop the run early.
rule check:
    input:
        cubes=expand(paths.CUBE, dataset=roles.checked_datasets(plan.config)),
    output:
        checked=paths.CHECKED,
    params:
        job=this_run.job("check"),
    log:
        "logs/check.log",
    benchmark:
        "logs/benchmarks/check.tsv"
    priority: 40
    threads: 1
    resources:
        mem_mb=demands.run_memory,
        runtime=demands.fixed(10),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("check")


rule warm_up:
    input:
        this_run.begin,
        compiled_before,
    output:
        compiled=paths.COMPILED,
    params:
        job=this_run.job("warm_up"),
    log:
        "logs/warm_up+{stage}.log",
    benchmark:
        "logs/benchmarks/warm_up+{stage}.tsv"
    priority: 20
    threads: 1
    resources:
        mem_mb=demands.fixed(1000),
        runtime=demands.fixed(10),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("warm_up")


rule prepare:
    input:
        compiled("prepare"),
        cube=paths.CUBE,
    output:
        prepared=paths.tile("prepared"),
    params:
        job=this_run.job("prepare"),
    log:
        "logs/prepare+{dataset}+{tile}.log",
    benchmark:
        "logs/benchmarks/prepare+{dataset}+{tile}.tsv"
    priority: 10
    threads: demands.threads
    resources:
        mem_mb=demands.tile_memory,
        runtime=demands.minutes("prepare"),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("prepare")
