"""What goes wrong during the soak."""

import asyncio
import signal
import sys
import time
from contextlib import AsyncExitStack
from functools import partial

from tests.support.replicas import back_up

SECONDS_LOST = 1.0  # of writes, in a failover or a restore
LONGEST_FREEZE = 8  # seconds; longer than a lease, and than the timeout for the store


class Faults:
    """Deals faults from a shuffled deck, so that even a short run has each kind. The store has one at a time."""

    def __init__(self, stack, service, terminals):
        self._stack, self._terminals = stack, terminals
        self._random, self._counts = service.random, service.counts
        self._thaws = []
        self._deck = [
            *[("kills of workers", partial(self._kill, stack.workers))] * 2,
            ("kills of gateways", partial(self._kill, stack.gateways)),
            ("kills of the store", self._kill_store),
            ("freezes of workers", partial(self._freeze, stack.workers)),
            ("freezes of gateways", partial(self._freeze, stack.gateways)),
            ("freezes of the store", self._freeze_store),
            ("failovers to a replica that was cut off", self._fail_over),
            ("restores of a backup", self._restore),
        ]

    async def strike_for(self, seconds):
        """Only for the planned time: where the machine cannot keep up, restarts would take all of it."""
        until = time.monotonic() + seconds
        cards, dealt = [], 0
        while time.monotonic() < until or dealt < len(self._deck):
            await asyncio.sleep(self._random.uniform(1, 2))
            cards = cards or self._random.sample(self._deck, len(self._deck))
            name, strike = cards.pop()
            print(f"{time.monotonic() - until + seconds:.0f} s: {name}", file=sys.stderr)
            await strike()
            self._counts[name] += 1
            dealt += 1
        await asyncio.gather(*self._thaws)

    async def _kill(self, parts):
        part = self._random.choice(parts)
        part.kill()
        await asyncio.sleep(0.3)
        part.start()

    async def _freeze(self, parts):
        self._thaws.append(asyncio.create_task(self._keep_frozen(self._random.choice(parts).process)))

    async def _keep_frozen(self, process):
        process.send_signal(signal.SIGSTOP)
        await asyncio.sleep(self._random.uniform(1, LONGEST_FREEZE))
        process.send_signal(signal.SIGCONT)

    async def _kill_store(self):
        await self._kill([self._stack.store])
        await asyncio.to_thread(self._stack.mend_store)

    async def _freeze_store(self):
        """If that lasts, the sentinel promotes the replica, and the old primary wakes up without knowing it."""
        await self._keep_frozen(self._stack.store.process)
        await asyncio.to_thread(self._stack.mend_store)

    async def _fail_over(self):
        stack = self._stack
        await asyncio.to_thread(stack.mend_store)
        await asyncio.to_thread(stack.cut_replica_off)
        await asyncio.sleep(SECONDS_LOST)
        stack.store.kill()
        await asyncio.to_thread(stack.await_failover)
        await asyncio.to_thread(stack.mend_store)

    async def _restore(self):
        """As the manual says, the terminals then send again what was acknowledged since the backup."""
        stack, kept = self._stack, [len(terminal.acknowledged) for terminal in self._terminals]
        await asyncio.to_thread(stack.mend_store)
        snapshot = await asyncio.to_thread(back_up, stack.store.redis, stack.store.data)
        await asyncio.sleep(SECONDS_LOST)
        async with AsyncExitStack() as paused:
            for terminal in self._terminals:
                await paused.enter_async_context(terminal.sending)
            await asyncio.to_thread(stack.restore, snapshot)
            await asyncio.gather(*(t.send_again(count) for t, count in zip(self._terminals, kept, strict=True)))
