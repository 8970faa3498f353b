"""What Baywise does with a batch, between the messages of `wire` and the rules of `live` and `blocks`.

`opening` and `continuing` start a batch's day, and `report_events` applies events to it, which it reads through an
`archive`. `planning` prepares a bay's solve and publishes its plans, `visit_slots` chooses one slot for a visit with
several requests, and `suggest_slots` offers slots to a new booking.
 `totals`, `shared_limits` and `unmatched` make up a batch's result. Each takes messages and
stored records, and returns what to store or to answer. None reads or writes the store itself, so the gateway, the
workers and the tests all run the same code.
"""
