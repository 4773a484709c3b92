"""Compile each stage's kernels once, side by side, before every test worker would."""

from concurrent.futures import ProcessPoolExecutor

from tailshift.pipeline.catalogue import TILE_STAGES
from tailshift.pipeline.steps.warm_up import compile_stage

if __name__ == "__main__":
    compile_stage("prepare")
    with ProcessPoolExecutor(len(TILE_STAGES)) as pool:
        list(pool.map(compile_stage, TILE_STAGES))
