"""The baseline for rounds a second: three asyncio processes that pass one small ZeroMQ message around."""

import asyncio
import subprocess
import sys
import time

import zmq
import zmq.asyncio

from pmlink.launcher.ports import reserve_spare

ROUNDS = 5000


async def _node(index: int, port: int) -> None:
    context = zmq.asyncio.Context()
    incoming, outgoing = context.socket(zmq.PULL), context.socket(zmq.PUSH)
    incoming.bind(f"tcp://127.0.0.1:{port + index}")
    outgoing.connect(f"tcp://127.0.0.1:{port + (index + 1) % 3}")
    if index == 0:
        await outgoing.send(b"x")
    await outgoing.send(await incoming.recv())  # once round, so that all three are up
    began = time.perf_counter()
    for _ in range(ROUNDS):
        await outgoing.send(await incoming.recv())
    print(ROUNDS / (time.perf_counter() - began))
    context.destroy(linger=1000)


def rounds_per_second() -> float:
    port, reservation = reserve_spare()
    with reservation:
        nodes = [
            subprocess.Popen([sys.executable, __file__, str(index), str(port)], stdout=subprocess.PIPE)
            for index in range(3)
        ]
        try:
            rates = [float(node.communicate(timeout=120)[0]) for node in nodes]
        finally:
            for node in nodes:
                node.kill()
    return rates[0]


if __name__ == "__main__":
    asyncio.run(_node(int(sys.argv[1]), int(sys.argv[2])))
