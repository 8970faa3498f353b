"""What goes wrong during the soak."""

import asyncio
import time


class Faults:
    def __init__(self, stack, service):
        self._stack, self._random, self._counts = stack, service.random, service.counts

    async def strike_for(self, seconds):
        """Only for the planned time: where the machine cannot keep up, restarts would take all of it."""
        stack, until = self._stack, time.monotonic() + seconds
        kinds = {"workers": stack.workers, "gateways": stack.gateways, "the store": [stack.store]}
        while time.monotonic() < until:
            await asyncio.sleep(self._random.uniform(2, 4))
            (kind,) = self._random.choices(list(kinds), weights=(3, 2, 1))
            part = self._random.choice(kinds[kind])
            part.kill()
            self._counts[f"kills of {kind}"] += 1
            await asyncio.sleep(0.3)
            part.start()
