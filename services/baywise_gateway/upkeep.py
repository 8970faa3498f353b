"""The gateway's periodic maintenance of the store."""

import time
from collections.abc import Collection

import structlog

from baywise.settings import GatewaySettings
from baywise.store import Store, StoreAwayError, StoreError, StoreFullError, batches, durability, fleet
from baywise.store.errors import StoreDeniedError, StoreSilentError, StoreUnfitError, StoreUnreplicatedError

log = structlog.get_logger()


class Upkeep:
    """Maintenance that runs in rounds, twice a second by default. Each round:

    1. Checks that the store answers, and has a format that this release reads.
    2. Requeues the jobs whose lease has run out or whose ticket is lost.
    3. Marks the watched batches as used, and deletes the expired ones.
    4. Checks that the store has room for new work, and the replicas that must confirm it.

    Every step is idempotent, so all gateways run them and no leader is needed. `trouble` is the last round's error.
    """

    def __init__(self, store: Store, settings: GatewaySettings) -> None:
        self._store, self._settings = store, settings
        self._answering_since: float | None = None
        self._last_round = 0.0  # by the store's clock
        self._disk = durability.Disk(store, settings.store_dir, settings.reserve_megabytes)
        self._audits = [fleet.TicketAudit(store, queue) for queue in fleet.QUEUES]
        self.served_queues: set[str] = set()  # those whose jobs a worker would start, at the last good round
        self.trouble: StoreError | None = None
        self.interval = min(0.5, settings.lease_seconds / 5, settings.retention_seconds / 4)

    def check_store(self) -> None:
        """Raise StoreAwayError at once if a call would hang on the store, or touch data of a newer format."""
        if isinstance(self.trouble, StoreSilentError | StoreUnfitError):
            raise StoreAwayError(str(self.trouble))

    def check_room(self, jobs: int = 0) -> None:
        """Raise a StoreError at once if the store should not be given new work, of so many jobs."""
        self._disk.check(jobs)
        self.check_store()

    def check_replicas(self) -> None:
        """Raise StoreAwayError at once if a change would wait in vain for its replicas."""
        if isinstance(self.trouble, StoreUnreplicatedError):
            raise StoreAwayError(str(self.trouble))

    def explain(self) -> str:
        """Why no new work is taken, in words for a client; empty if it is. Raises StoreAwayError if the store is away.

        It looks at the room anew, since the caller may just have filled the store, or made room in it.
        """
        try:
            self.check_room()
            self._store.check_room()
        except StoreFullError as error:
            return str(error)
        if isinstance(trouble := self.trouble, StoreUnreplicatedError):
            return str(trouble)
        # The text of other causes can name the store's address, which is the operator's business.
        failing = type(trouble) is StoreError or isinstance(trouble, StoreDeniedError)
        return "Its upkeep fails. Its log has the cause." if failing else ""

    def make_round(self, watched: Collection[str]) -> None:
        """Run one round. `watched` holds the ids of the batches that this gateway's clients watch."""
        try:
            self._store.check_format()
            self._reconcile_and_expire(watched)
            self._disk.measure(self._store.check_room())
            self._disk.check()
            queues = fleet.status(self._store).queues
            self.served_queues = {queue.name for queue in queues if queue.workers and not queue.suspended}
            durability.check_replicas(self._store, self._settings.wait_for_replicas)
        except StoreError as error:
            if type(error) is not type(self.trouble):
                log.warning("store unusable", store=self._store.address, cause=str(error))
            if not isinstance(error, StoreFullError | StoreUnreplicatedError):
                self._answering_since = None
            self.trouble = error
        except Exception as error:  # as from a key of the wrong type; lost jobs stay lost, so health must show it
            if type(self.trouble) is not StoreError:
                log.exception("round failed")
            self.trouble = StoreError(str(error))
        else:
            if self.trouble is not None:
                log.info("store usable again", store=self._store.address)
            self.trouble = None

    def _reconcile_and_expire(self, watched: Collection[str]) -> None:
        if self._answering_since is None:
            self._disk.locate()
            for weakness in durability.weaknesses(self._store):
                log.warning("acknowledged work can be lost", cause=f"the store's {weakness}")
            self._answering_since = time.monotonic()
        # While the store was away, no worker could renew a lease and no watcher could connect: give them time.
        in_grace = time.monotonic() - self._answering_since < self._settings.lease_seconds / 2
        # Nor could they during a long script, such as a large batch's. So a lease must be over in two rounds in a row.
        last_round, self._last_round = self._last_round, self._store.now()
        most = self._settings.max_attempts
        for job_id in fleet.reconcile(self._store, most, expired_before=0 if in_grace else last_round):
            log.warning("job lost its worker", job_id=job_id)
        for audit in self._audits:
            if resent := audit.resend_lost():
                log.warning("jobs lost their tickets, and got new ones", jobs=len(resent), first_job_id=resent[0])
        if watched:
            batches.mark_used(self._store, watched)
        if not in_grace:
            for batch_id in batches.expire(self._store, self._settings.retention_seconds):
                log.info("batch expired", batch_id=batch_id)
