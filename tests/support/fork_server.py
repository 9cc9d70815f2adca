"""Runs `pmlink` in a fork of a Python that has imported our dependencies, since that is most of a short command.

Our own code is imported afresh each time, and the process ends as any does. The client stands in for it: it hands
over its arguments, folder and standard streams, and exits with the same code.

Usage: fork_server.py serve SOCKET, until its standard input closes; fork_server.py run SOCKET ARGUMENTS…
"""

import marshal
import os
import socket
import sys

_DEPENDENCIES = ("asyncio", "filelock", "msgpack", "numba", "numpy.ma", "numpy.random", "platformdirs", "zmq")
_STREAMS = [0, 1, 2]


def run(path, arguments):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        server.connect(path)
        socket.send_fds(server, [marshal.dumps((os.path.realpath("."), arguments))], _STREAMS)
        code = int(server.recv(16))
    if code < 0:
        os.kill(os.getpid(), -code)
    os._exit(code)


def serve(path):
    import runpy

    _import_dependencies()
    with _fork_for_each_client(path) as client:
        request, streams, _, _ = socket.recv_fds(client, 1 << 20, len(_STREAMS))
        if command := os.fork():
            _see_to_its_end(command, client)
    for received, stream in zip(streams, _STREAMS, strict=True):
        os.dup2(received, stream)
        os.close(received)
    folder, sys.argv[1:] = marshal.loads(request)
    os.chdir(folder)
    runpy.run_module("pmlink", run_name="__main__", alter_sys=True)


def _import_dependencies():
    import gc
    import importlib

    import typer

    for name in _DEPENDENCIES:
        importlib.import_module(name)
    app = typer.Typer()

    @app.command()
    def parse(number: int = 0):
        """Typer imports most of what it needs when it first reads a flag."""

    app(["--number", "1"], standalone_mode=False)
    gc.freeze()


def _fork_for_each_client(path):
    """Returns only in a fork."""
    import select

    forks = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(path)
        listener.listen()
        print("ready", flush=True)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            client, _ = listener.accept()
            if not (fork := os.fork()):
                return client
            client.close()
            forks = [each for each in (*forks, fork) if not os.waitpid(each, os.WNOHANG)[0]]
    for fork in forks:
        os.waitpid(fork, 0)
    os._exit(0)


def _see_to_its_end(command, client):
    """A client that is killed, as on a timeout, takes the command with it."""
    import signal
    import threading

    threading.Thread(target=lambda: client.recv(1) or os.kill(command, signal.SIGKILL), daemon=True).start()
    try:
        client.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve(sys.argv[2]) if sys.argv[1] == "serve" else run(sys.argv[2], sys.argv[3:])
