"""A bare ZeroMQ echo with a server's hops and its sync: gateway, shard, reporter, gateway."""

import os
import sys

import zmq


def relay(inbox, outbox):
    context = zmq.Context()
    pull, push = context.socket(zmq.PULL), context.socket(zmq.PUSH)
    pull.bind(inbox)
    push.connect(outbox)
    while True:
        push.send_multipart(pull.recv_multipart())


def gateway(inbox, outbox, journal_path):
    context = zmq.Context()
    router, pull, push = (context.socket(kind) for kind in (zmq.ROUTER, zmq.PULL, zmq.PUSH))
    pull.bind(inbox)
    push.connect(outbox)
    print(router.bind_to_random_port("tcp://127.0.0.1"), flush=True)
    journal = os.open(journal_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    poller = zmq.Poller()
    poller.register(router, zmq.POLLIN)
    poller.register(pull, zmq.POLLIN)
    while True:
        ready = dict(poller.poll())
        if pull in ready:
            frames = pull.recv_multipart()
            for at in range(0, len(frames), 2):
                router.send_multipart(frames[at : at + 2])
        if router in ready:
            frames = router.recv_multipart()
            while router.poll(0):
                frames += router.recv_multipart()
            push.send_multipart(frames)
            os.write(journal, b"".join(frames))
            os.fdatasync(journal)


if __name__ == "__main__":
    {"relay": relay, "gateway": gateway}[sys.argv[1]](*sys.argv[2:])
