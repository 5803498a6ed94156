#!/usr/bin/python3
"""Sends a noisy level that rises after 200 values. Usage: producer.py [INGEST_ENDPOINT]"""
import random
import sys

import zmq


def main(endpoint: str = "tcp://127.0.0.1:7310") -> None:
    noise = random.Random(1)
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.connect(endpoint)
        for step in range(300):
            value = noise.gauss(100 if step < 200 else 110, 5)
            socket.send_json({"series": "orders", "time": str(step), "value": value})


if __name__ == "__main__":
    main(*sys.argv[1:])
