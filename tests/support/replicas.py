"""A stack whose store has a replica, and the backups, restores and failovers that take a store back in time."""

import shutil
from pathlib import Path

import redis

from tests.support.stack import Part, Stack, free_port, wait_until

REDIS_SERVER = shutil.which("redis-server")
NAME = "yard"


def back_up(client, data):
    """A snapshot of the server whose files are in the folder `data`."""
    client.save()
    return (data / "dump.rdb").read_bytes()


def put_back(snapshot, data):
    """Replace a stopped server's files, as docs/guides/run-the-service.md describes it."""
    log = data / "appendonlydir"
    shutil.rmtree(log)
    log.mkdir()
    (log / "appendonly.aof.1.base.rdb").write_bytes(snapshot)
    (log / "appendonly.aof.manifest").write_text("file appendonly.aof.1.base.rdb seq 1 type b\n")


class Node(Part):
    """A durable server on a port of its own, and on a socket."""

    def __init__(self, server, data, socket):
        data.mkdir(exist_ok=True)
        self.data, self.socket, self.port = data, socket, free_port()
        place = ["--bind", "127.0.0.1", "--port", self.port, "--unixsocket", socket, "--dir", data]
        durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", "", "--repl-diskless-sync-delay", 0]
        super().__init__([server, *place, *durable], {}, data.with_suffix(".log"))
        self.redis = redis.Redis(unix_socket_path=str(socket), retry=None, protocol=2)

    def follow(self, primary):
        self.redis.replicaof("127.0.0.1", primary.port)

    def follows(self, primary):
        state = self.redis.info("replication")
        return (state.get("master_port"), state.get("master_link_status")) == (primary.port, "up")


class ReplicatedStack(Stack):
    """`store` is the primary of two nodes. The service finds it through a sentinel, or else through a symbolic link.

    The link stands for a DNS name or a virtual address: moving it leaves open connections where they are.
    """

    def __init__(self, folder, *, sentinel, server=REDIS_SERVER, **options):
        folder, port = Path(folder), free_port()
        if sentinel:
            options = {"redis_url": f"redis+sentinel://127.0.0.1:{port}/{NAME}", **options}
        super().__init__(folder, server=server, **options)
        self._link = Path(self.redis_url.removeprefix("unix://"))
        self.store, self.replica = (Node(server, folder / name, self._link.with_name(name)) for name in "ab")
        self._link.symlink_to(self.store.socket)
        self.sentinel = None
        if sentinel:
            settings = folder / "sentinel.conf"
            settings.write_text(
                f"bind 127.0.0.1\nport {port}\ndir {folder}\n"
                f"sentinel monitor {NAME} 127.0.0.1 {self.store.port} 1\n"
                f"sentinel down-after-milliseconds {NAME} 1500\nsentinel failover-timeout {NAME} 3000\n"
            )
            self.sentinel = Part([server, settings, "--sentinel"], {}, folder / "sentinel.log")
            self.sentinel_port, self.asked = port, redis.Redis("127.0.0.1", port, retry=None, protocol=2)

    @property
    def parts(self):
        return [self.store, self.replica, *filter(None, [self.sentinel]), *self.gateways, *self.workers]

    def start(self):
        self.mend_store()
        return super().start()

    def mend_store(self):
        """Start the nodes and the sentinel, and wait until the replica could take over."""
        for node in (self.store, self.replica):
            if not node.alive:
                node.start()
        wait_until(self._is_whole, "a replica that can take over")

    def _is_whole(self):
        if self.sentinel and self.sentinel.alive and not self._sentinel_is_at_rest():
            return False
        if not self.replica.follows(self.store):
            if all(node.redis.info("replication")["role"] == "master" for node in (self.store, self.replica)):
                self.replica.follow(self.store)  # a sentinel would do that too, but only after 8 s
            return False
        if self.sentinel is None:
            return True
        if not self.sentinel.alive:
            self.sentinel.start()  # only now, or it would learn of the replica 10 s later
        listed = self.asked.sentinel_slaves(NAME)
        return any((entry["port"], entry["flags"]) == (self.replica.port, "slave") for entry in listed)

    def _sentinel_is_at_rest(self):
        """Also takes note of a failover that the sentinel has made."""
        named = self.asked.sentinel_master(NAME)
        if named["port"] == self.replica.port:
            self._swap()
        return named["flags"] == "master"

    def _swap(self):
        self.store, self.replica = self.replica, self.store
        moved = self._link.with_suffix(".new")
        moved.symlink_to(self.store.socket)
        moved.replace(self._link)
        self.redis.connection_pool.disconnect()

    def cut_replica_off(self):
        """Until the next failover it gets no more writes. A frozen replica would get them on waking."""
        wait_until(lambda: self.store.redis.set("baywise:barrier", 0) and self.store.redis.wait(1, 1000))
        self.replica.redis.config_set("masterauth", "not the password")
        self.replica.redis.config_set("masteruser", "nobody")
        self.replica.redis.client_kill_filter(_type="master")

    def switch_over(self):
        """With no sentinel: promote the replica, move the link, and demote the old primary, which stays up."""
        self.replica.redis.replicaof("NO", "ONE")
        self._swap()
        self._reconnect()
        self.replica.follow(self.store)

    def await_failover(self):
        """Wait until the sentinel has promoted the replica."""
        promoted = self.replica
        wait_until(lambda: self._sentinel_is_at_rest() and self.store is promoted, "the failover")
        self._reconnect()

    def _reconnect(self):
        for name in ("masterauth", "masteruser"):
            self.store.redis.config_set(name, "")

    def restore(self, snapshot):
        """Put both nodes back, so that it does not matter which of them ends as the primary."""
        for node in (self.store, self.replica):
            node.kill()
        for node in (self.store, self.replica):
            put_back(snapshot, node.data)
        self.mend_store()
