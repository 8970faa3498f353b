from grpc import StatusCode

from baywise.v1 import service_pb2 as pb
from tests.support.service import Refusal, late, plans_in, report, running, small_batch, until_settled, versions_in


def content_of(updates):
    return [getattr(update, update.WhichOneof("update")) for update in updates]


def test_a_watch_sends_every_version_once_and_ends_with_the_totals(stack, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(small_batch())
        stream = stack.watch(batch_id)
        updates = [next(stream)]
        running(stack, batch_id)
    updates += stream
    result = stack.result(batch_id)
    assert versions_in(updates) == {plan.bay_id: list(range(1, plan.version + 1)) for plan in result.plans}
    assert [update.HasField("settled") for update in updates] == [False] * (len(updates) - 1) + [True]
    assert updates[-1].settled.totals == result.totals
    states = [update.job.state for update in updates if update.job.bay_id == "B003"]
    assert states == [pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING, pb.JOB_STATE_SETTLED]


def test_a_watch_resumes_after_any_update_on_any_gateway(stack, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(small_batch())
        running(stack, batch_id)
        stream = stack.watch(batch_id)
        updates = [next(stream) for _ in range(6)]  # the state so far: a plan and a job for each bay
    updates += stream
    for place, update in enumerate(updates[5:-1], 6):
        request = pb.WatchBatchRequest(batch_id=batch_id, resume_token=update.resume_token)
        assert list(stack.gateways[1].stub.WatchBatch(request)) == updates[place:]
    assert list(stack.watch(batch_id, resume_token=updates[-1].resume_token)) == updates[-1:]

    # In the middle of the state, a resumed watch leaves out the drafts that are outdated by now.
    resumed = list(stack.watch(batch_id, resume_token=updates[1].resume_token))
    assert content_of(resumed) == content_of(updates[6:])


def test_a_watch_of_a_settled_batch_sends_its_plans_and_resumes_among_them(stack):
    result = stack.settle(stack.submit(small_batch(40)))
    updates = list(stack.watch(result.batch_id))
    assert plans_in(updates) == list(result.plans)
    for place in (0, 1, 63, 64, 79):
        assert list(stack.watch(result.batch_id, resume_token=updates[place].resume_token)) == updates[place + 1 :]


def test_a_token_that_is_too_old_or_too_new_gets_the_current_plans(stack):
    result = stack.settle(stack.submit(small_batch()))
    fresh = list(stack.watch(result.batch_id))
    early = next(stack.watch(result.batch_id, resume_token=f"{result.batch_id}.0")).resume_token
    stack.redis.xtrim(f"baywise:batch:{result.batch_id}:updates", 2, approximate=False)
    fresh[0].reset = True
    for token in (early, f"{result.batch_id}.0", f"{result.batch_id}.{10**6}-{10**6}-1"):
        assert list(stack.watch(result.batch_id, resume_token=token)) == fresh


def test_a_token_of_the_first_release_names_no_history_and_gets_the_current_plans(stack):
    result = stack.settle(stack.submit(small_batch()))
    fresh = list(stack.watch(result.batch_id))
    fresh[0].reset = True
    last = fresh[-1].resume_token.partition("-")[0]
    for token in (last, f"{last}.3", f"{result.batch_id}.1"):
        assert list(stack.watch(result.batch_id, resume_token=token)) == fresh


def test_a_token_of_another_batch_is_refused(stack):
    first, second = stack.submit(small_batch(1)), stack.submit(small_batch(1))
    for token in (list(stack.watch(first))[-1].resume_token, "nonsense"):
        refusal = Refusal(stack.watch, second, resume_token=token)
        assert (refusal.code, refusal.faults[0][0]) == (StatusCode.INVALID_ARGUMENT, "resume_token")
    stack.settle(second)


def test_follow_marks_each_settling_once_and_a_plain_watch_only_the_present_one(stack):
    batch = small_batch(1)
    result = stack.settle(stack.submit(batch))
    stream = stack.watch(result.batch_id, follow=True)
    start = until_settled(stream)[-1].resume_token
    resumed = stack.watch(result.batch_id, follow=True, resume_token=start)
    followed = []
    for appointment in result.plans[0].appointments[:2]:
        report(stack.stub, result.batch_id, late(batch, appointment))
        followed += until_settled(stream)
        assert plans_in(followed)[-1] == stack.result(result.batch_id).plans[0]
    assert until_settled(resumed) + until_settled(resumed) == followed
    stream.cancel(), resumed.cancel()
    plain = list(stack.watch(result.batch_id, resume_token=start))
    assert plain == [update for update in followed[:-1] if not update.HasField("settled")] + followed[-1:]
