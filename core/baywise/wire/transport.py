"""What the gateway and its clients must agree on below the messages."""

from baywise.version import __version__

ERROR_DOMAIN = "baywise"
MAX_REQUEST_BYTES = 64 * 2**20

FAULTS_TOKEN = "faults_token"  # in an error's metadata, if it lists only some of its faults
CONTINUED_BY = "continued_by_batch_id"  # in the metadata of BATCH_CONTINUED

# A client that takes LONG_ERROR_BYTES of metadata can say so in its user agent, and then gets every fault within the
# error. Proxies do not pass such errors on, so Baywise's own clients use ListFaults instead.
LONG_ERRORS = "baywise-long-errors"
LONG_ERROR_BYTES = 8 * 2**20

# In the user agent, before the version that a client was built with. It gets no enum value that is newer than that.
RELEASE_AGENT = "baywise/"

QUEUE_HEALTH = {queue: f"workers.{queue}" for queue in ("plan", "live")}  # the health service of each queue

CHANNEL_OPTIONS: tuple[tuple[str, int | str], ...] = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.max_metadata_size", LONG_ERROR_BYTES),
    ("grpc.absolute_max_metadata_size", LONG_ERROR_BYTES),
    ("grpc.primary_user_agent", LONG_ERRORS),
    ("grpc.secondary_user_agent", RELEASE_AGENT + __version__),
    ("grpc.keepalive_time_ms", 15_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),  # newer gRPC waits this long for the answer, by default a minute
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
)

SERVER_OPTIONS: tuple[tuple[str, int | str], ...] = (
    ("grpc.so_reuseport", 0),  # or a second gateway would share the port in silence
    ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
    ("grpc.keepalive_time_ms", 30_000),  # frees the streams of watchers that have vanished
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)
