"""Every path in a results folder, as patterns that the rules fill in."""

WORK = "work"
# A dataset's name never starts with an underscore, so these cannot clash with its folder.
LOCK = "work/_run/lock"
RUN_ID = "work/_run/id"
PLAN = "work/_run/plan.json"
PROGRESS = "work/_run/progress"
FAILURES = "work/_run/failures"
COMPILED = "work/_run/compiled-{stage}"
CHECKED = "work/_run/checked"
FINDINGS = "work/_run/findings.txt"
MANIFEST = "work/_run/manifest.json"
PUBLISHED = "work/_run/published"
ANALYSE_CONFIG = "work/_run/analyse.yaml"
CACHE = "work/_run/cache"

DOWNLOAD = "work/{dataset}/download/index.json"
READ = "work/{dataset}/read"
CUBE = "work/{dataset}/cube"
CUBE_INDEX = CUBE + "/index.json"

# Snakemake deletes a job's outputs before it starts. Results are therefore made here, and copied
# out only once all of them are ready, so a failed run leaves the earlier ones whole.
STAGED = "work/_staged"
PROVENANCE = STAGED + "/provenance.json"
REPORT = STAGED + "/report.html"
VALIDATION = STAGED + "/validation/{dataset}.nc"
VALIDATION_MAPS = STAGED + "/validation/maps"


def result(name: str) -> str:
    """A staged result in a dataset's own folder."""
    return f"{STAGED}/{{dataset}}/{name}"


def tile(stage: str) -> str:
    """A tile as a stage leaves it: `prepared`, or one of the tile stages."""
    return f"work/{{dataset}}/{stage}/tile-{{tile}}.nc"


def job_name(rule: str, *wildcards: str) -> str:
    """Names a job's log, benchmark, progress note and receipt."""
    return "+".join([rule, *filter(None, wildcards)])


def receipt(rule: str, dataset: str = "", tile: str = "") -> str:
    """Where a finished job leaves the digest of the settings and the code that made its outputs."""
    return f"work/{dataset or '_run'}/receipts/{job_name(rule, dataset, tile)}"
