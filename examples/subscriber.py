#!/usr/bin/python3
"""Prints the breaks that a daemon publishes as JSON. Usage: subscriber.py [ALERTS_ENDPOINT]"""
import json
import sys

import zmq


def main(endpoint: str = "tcp://127.0.0.1:7311") -> None:
    socket = zmq.Context().socket(zmq.SUB)
    socket.connect(endpoint)
    socket.subscribe("break/")  # "break/orders/" for one series, "" for everything.
    while True:
        _topic, payload = socket.recv_multipart()
        if not payload.startswith(b"{"):
            sys.exit("Start the daemon with --set alerts.encoding=json")
        event = json.loads(payload)
        print(event["series"], event["break_time"], event["message"], flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
