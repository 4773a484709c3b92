"""Find each run's annual global mean, from which its warming levels are dated."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.warming import warming

        warming(job)
