"""Runs the whole service on one machine, for `baywise up`.

`data_dir` locks the data directory, and `ports` finds free ports. `local` then starts the embedded `store`, waits for
it, and starts the gateway, the workers and the dashboard. They are child processes of one `supervisor`, which restarts
any that ends or, as `liveness` finds, is frozen. At a signal the services stop first, and the store last.
A full `disk` ends nothing: the `ballast` is given up, and the parts are started again until there is room.
"""
