"""The worker: a process that takes jobs from one queue in the store, runs the solver and publishes the plans.

A worker keeps no state, so any number can run and any can be killed. `baywise.store` defines the words used here.

- `worker` is the process and its loop; `WorkerLoop` lists the steps of a worker's life.
- `watchdog` is the thread that sends heartbeats and stops jobs, and `run` is the state that it shares with a job.
- `stock` lets a stock `rq worker` run the same jobs.
- `planning`, `sharing` and `questions` are the jobs: a bay's solve, a group's joint steps, and what-if questions.
- `replanning` fits a re-plan to the other bays of its group, which `members` reads.
- `publishing` takes plans to the store, and `stepping` orders those that are published together.
"""
