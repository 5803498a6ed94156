#!/usr/bin/python3
"""Prints each event of a daemon once, in order, across restarts of either. The daemon must have
alerts.encoding=json. Usage: follow.py [CONTROL_ENDPOINT [LAST_SEQ]]"""
import json
import sys
import time
from typing import Any, Iterator

import zmq

Json = dict[str, Any]
PATIENCE_MS = 5000  # More than two heartbeats.
CONTEXT = zmq.Context()


def ask(control: str, request: Json) -> Json:
    """Tries until it is answered."""
    while True:
        with CONTEXT.socket(zmq.REQ) as socket:
            socket.linger = 0
            socket.connect(control)
            socket.send(json.dumps(request).encode())
            if socket.poll(PATIENCE_MS):
                reply: Json = json.loads(socket.recv())
                if reply.get("retry"):
                    time.sleep(1)
                elif "error" in reply:
                    sys.exit(reply["error"])
                else:
                    return reply


def follow(control: str, seq: int) -> Iterator[Json]:
    alerts = CONTEXT.socket(zmq.SUB)
    alerts.subscribe("")
    alerts.connect(ask(control, {"status": {}})["status"]["endpoints"]["alerts"])
    log_id = None
    while True:
        page = ask(control, {"events": {"since": seq}})["events"]
        if log_id not in (None, page["log_id"]) or seq + 1 < page["first_seq"]:
            sys.exit(f"The daemon no longer has the events after {seq}.")
        log_id = page["log_id"]
        for event in page["events"]:
            seq = event["seq"]
            yield event
        # Live events serve for as long as none is missing.
        while seq >= page["last_seq"] and alerts.poll(PATIENCE_MS):
            event = json.loads(alerts.recv_multipart()[1])
            if event["seq"] == seq + 1:
                seq += 1
                yield event
            elif event.get("last_seq", event["seq"]) > seq or event.get("log_id", log_id) != log_id:
                break


def main(control: str = "tcp://127.0.0.1:7312", last_seq: str = "0") -> None:
    for event in follow(control, int(last_seq)):
        print(json.dumps(event, separators=(",", ":")), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
