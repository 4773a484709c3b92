"""Compare each station with its neighbours."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.breaks import breaks

        breaks(job)
