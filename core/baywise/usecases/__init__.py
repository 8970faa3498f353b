"""What Baywise does with a batch, between the messages of `wire` and the rules of `live` and `blocks`.

`report_events` applies events, `planning` prepares a bay's solve and publishes its plans, and `suggest_slots` offers
slots to a new booking. `totals`, `shared_limits` and `unmatched` make up a batch's result. Each takes messages and
stored records, and returns what to store or to answer. None reads or writes the store itself, so the gateway, the
workers and the tests all run the same code.
"""
