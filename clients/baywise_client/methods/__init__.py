"""The calls of both clients: `Client` returns their answers, and `AsyncClient` has them awaited."""

from baywise_client.methods.batches import BatchMethods
from baywise_client.methods.questions import QuestionMethods
from baywise_client.methods.reports import ReportMethods


class Methods(BatchMethods, ReportMethods, QuestionMethods):
    """The RPCs of both clients. Each is written as the request that it sends; `calls` explains how.

    `Client` lists the errors that any method may raise.
    """
