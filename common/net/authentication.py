"""Decide who may connect, by ZeroMQ's authentication protocol (RFC 27).

Each listening socket's domain is the name of the one role that may connect to it.
"""

from zmq.utils import z85

from common.net import keys
from common.net.endpoints import PLACES, Role
from common.net.sockets import Socket


class Authenticator:
    """Answers ZeroMQ's questions about the keys of clients, and counts those that it has `refused`.

    Args:
        socket: A REP socket. It is bound here, which must happen before any other socket listens.
        folder: The folder with the clients' public keys.
        role: The role of this process.

    Raises:
        InputError: A client's key is missing or damaged.
    """

    def __init__(self, socket: Socket, folder: str, role: Role) -> None:
        """`socket` is a REP, which must be bound before any other socket listens."""
        clients = {place.client for place in PLACES if place.server == role}
        self._socket, self._allowed = socket, {client.encode(): keys.public_key(folder, client) for client in clients}
        self.refused = 0
        socket.bind("inproc://zeromq.zap.01")

    def answer(self, request: list[bytes]) -> None:
        """Accept a client only if it has shown the key of the role that its socket expects."""
        version, request_id, domain, _address, _identity, mechanism, *credentials = request
        accepted = mechanism == b"CURVE" and [z85.encode(key) for key in credentials] == [self._allowed.get(domain)]
        self.refused += not accepted
        self._socket.send_multipart([version, request_id, b"200" if accepted else b"400", b"", b"", b""])
