"""A soak test: batches, events and watchers go through two gateways while parts of the service fail at random.

It checks that nothing which a gateway acknowledged is lost, and that every watcher ends with the store's plans.

- `events` draws the batches and their events, and knows what each event demands of a plan. New kinds go there.
- `terminal` sends one batch and its events, and `watcher` follows its plans. Both call through `service`.
- `faults` breaks things meanwhile.
- `checks` looks at the outcome.
"""
