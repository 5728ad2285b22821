"""A server that plays a script and nothing else."""

import socket
import threading
from contextlib import contextmanager


@contextmanager
def scripted(script):
    """Gives a port. The test fails unless exactly the script's bytes arrive."""
    heard = bytearray()

    def serve():
        with listener.accept()[0] as client:
            client.settimeout(10)
            due = 0
            for sent, reply in script:
                due += len(sent)
                while len(heard) < due and (data := client.recv(4096)):
                    heard.extend(data)
                client.sendall(reply if isinstance(reply, bytes) else reply.encode())
            while data := client.recv(4096):
                heard.extend(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield listener.getsockname()[1]
        thread.join(10)
    assert heard.decode() == "".join(sent for sent, _ in script)
