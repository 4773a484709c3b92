# Snakemake loads this profile by itself.
# tailshift holds a lock of its own, which the system frees when a run is killed.
nolock: true
rerun-incomplete: true
# tailshift itself notices changed settings and code, by the receipts that its jobs leave.
rerun-triggers: [mtime]
scheduler: greedy
