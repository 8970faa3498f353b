"""Messages in JSON files."""

from pathlib import Path

from baywise.files.text import file_name, read_text
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.jsonio import M, parse_json


def read_message(path: str | Path, message_type: type[M]) -> M:
    """Read one of the API's messages from a file in protobuf's JSON form.

    Args:
        path: The file, in UTF-8, UTF-16 or UTF-32. "-" is standard input.
        message_type: The message's class, such as `baywise.Batch` or `baywise.BatchResult`.

    Returns:
        The message. Only its form is checked here; `baywise.solve` or the gateway validates a batch's content.

    Raises:
        InvalidInputError: The file cannot be read, is not JSON, or has an unknown field or a value of the wrong type.
            Its `faults` give the field or the line, and the cause.
    """
    return parse_message(read_text(path), path, message_type)


def parse_message(text: str, path: str | Path, message_type: type[M]) -> M:
    """As `read_message`, for text that has been read already. `path` only names the file in faults."""
    try:
        return parse_json(text, message_type)
    except InvalidInputError as error:
        raise InvalidInputError(_placed(fault, file_name(path)) for fault in error.faults) from None


def _placed(fault: Fault, name: str) -> Fault:
    """A fault that has no field path names the file."""
    if not fault.path or fault.path.startswith("line "):
        return Fault(", ".join(filter(None, (name, fault.path))), fault.message)
    return fault
