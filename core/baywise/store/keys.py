"""The names of the keys; lua/keys.lua gives the same. No name holds anything that a user wrote."""

import re
import secrets

from baywise.store.errors import NotFoundError

FORMAT = "baywise:format"
BATCHES = "baywise:batches"
UNUSED = "baywise:unused"
BARRIER = "baywise:barrier"
WORKERS = "baywise:workers"
METRICS = "baywise:metrics"
SENDING = "baywise:sending"

_BATCH_ID = re.compile("[0-9a-f]{12}")
_BAY_JOB_ID = re.compile("[0-9a-f]{12}-[0-9]{1,9}")


def new_id() -> str:
    """A random id for a batch or a question. It starts with a letter, so that no spreadsheet takes it for a number."""
    return secrets.choice("abcdf") + secrets.token_hex(6)[1:]


def batch(batch_id: str, part: str = "") -> str:
    """The key of a batch, or of one of its parts. Raises NotFoundError for an id that Baywise cannot have made."""
    if not _BATCH_ID.fullmatch(batch_id):
        raise NotFoundError("batch", batch_id)
    return f"baywise:batch:{batch_id}:{part}" if part else f"baywise:batch:{batch_id}"


def request(hashed_id: str) -> str:
    return f"baywise:request:{hashed_id}"


def bay_job_id(batch_id: str, index: int) -> str:
    return f"{batch_id}-{index}"


def is_bay_job_id(text: str) -> bool:
    return _BAY_JOB_ID.fullmatch(text) is not None


def queued(queue: str) -> str:
    return f"baywise:queued:{queue}"


def job(job_id: str) -> str:
    return f"baywise:job:{job_id}"


def bay(batch_id: str, index: int) -> str:
    """The key of a bay, which shares one hash with its job."""
    return job(bay_job_id(batch_id, index))


def events(batch_id: str, index: int | None) -> str:
    """The key of a bay's log, or with None that of the batch."""
    return batch(batch_id, "log") if index is None else f"{bay(batch_id, index)}:events"


def faults(token: str) -> str:
    return f"baywise:faults:{token}"


def journal(batch_id: str, index: int | None) -> str:
    """In format 2: the key of a bay's journal, or with None that of the containers in no bay."""
    return batch(batch_id, "journal") if index is None else f"{bay(batch_id, index)}:journal"


def question(question_id: str) -> str:
    return f"baywise:question:{question_id}"


def answers(question_id: str) -> str:
    return f"{question(question_id)}:answers"
