"""Compile a stage's kernels once, before many jobs would each compile them."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.warm_up import warm_up

        warm_up(job)
