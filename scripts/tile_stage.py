"""Run one of the tile stages on a prepared tile."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.tile_stage import tile_stage

        tile_stage(job)
