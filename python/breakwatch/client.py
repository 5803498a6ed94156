"""Talks to a running daemon over its control socket."""
import json
import math
import os
import time as clock
import uuid
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import zmq
import zmq.auth

from .errors import BreakwatchError, EventsLost, NoAnswer, Rejected
from .results import Event, Incidents, Json
from .tables import Column, Data, columns_of, number_of, time_text

ATTEMPT_SECONDS = 2.0  # After this a request is sent again, on a new connection.
SEARCH_SECONDS = 30.0  # The same for one that may read the whole event log.
LARGEST_BATCH = 256 << 10  # Bytes, unless the daemon takes less.


@dataclass(frozen=True)
class Receipt:
    """What became of the values that were fed."""
    accepted: int = 0
    missing: int = 0
    duplicates: int = 0
    late: int = 0
    revised: int = 0


def row_of(column: Column, place: int) -> Json:
    value = column.values[place]
    # JSON has no infinity, and the daemon is to be the one that refuses it.
    row: Json = {"series": column.name,
                 "value": value if value is None or math.isfinite(value) else 1e308}
    return row | ({"time": column.times[place]} if column.times else {})


class Client:
    """For one thread at a time. It waits up to `patience` seconds for a daemon that is away.

    `key` and `server_key` are the files from `breakwatch keygen`, and turn on CURVE.
    """

    def __init__(self, control: str = "tcp://127.0.0.1:7312", *, patience: float = 60,
                 key: str | os.PathLike[str] | None = None,
                 server_key: str | os.PathLike[str] | None = None) -> None:
        if (key is None) != (server_key is None):
            raise ValueError("key and server_key go together")
        self._control = control
        self._patience = patience
        self._keys = None
        if key is not None and server_key is not None:
            public, secret = zmq.auth.load_certificate(key)
            if secret is None:
                raise ValueError(f"{key} holds no secret key; give the .key file")
            self._keys = (zmq.auth.load_certificate(server_key)[0], public, secret)
        self._context: Any = zmq.Context()
        self._socket: Any = None
        self._producer = f"python-{uuid.uuid4().hex}"
        self._batches = 0
        self._room = 0

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.destroy(linger=0)

    def feed(self, data: Data, name: str | None = None) -> Receipt:
        """Returns once the values are stored. Each is applied once, even across a restart."""
        columns = [replace(column, times=None) if column.numbered and self._untimed(column.name)
                   else column for column in columns_of(data, name)]
        return self._send(row_of(column, place)
                          for place in range(max((len(one.values) for one in columns), default=0))
                          for column in columns if place < len(column.values))

    def feed_value(self, series: str, value: float | None, time: Any = None) -> Receipt:
        times = None if time is None else [time_text(time)]
        return self._send(iter([row_of(Column(series, [number_of(value, series)], times), 0)]))

    def settle(self) -> None:
        """Waits until the events of all that has been fed are out."""
        self._ask({"settle": {}, "producer": self._producer, "id": max(self._batches, 1)})

    def status(self, series: str | None = None) -> Json:
        """The daemon's, or one series', with the fields of control.proto."""
        reply = self._ask({"status": {} if series is None else {"series": series}})
        status: Json = reply["status" if series is None else "series_status"]
        return status

    def incidents(self, since: Any = None) -> Incidents:
        """The open ones, worst first.

        With `since`, a time or a duration such as "2h", those that have closed since then follow.
        """
        request = {} if since is None else {"since": time_text(since)}
        found = Incidents()
        while True:
            page = self._ask({"incidents": request}, SEARCH_SECONDS)["incidents"]
            found.extend(map(Event.of, page["incidents"]))
            if "next" not in page:
                return found
            request["after"] = page["next"]

    def accept(self, series: str) -> None:
        """Closes the series' incidents, and takes it as it is now for the new normal."""
        self._batches += 1
        self._ask({"accept": {"series": series}, "producer": self._producer, "id": self._batches})

    def events(self, since: int | None = None, *, kinds: Collection[str] | str = (),
               follow: bool = True) -> Iterator[Event]:
        """Those after the seq `since`, or after this call, each once and in order.

        It goes on across restarts of the daemon. To go on after your own, pass the last seq that
        you dealt with. Unless `follow` is true, it ends with the log.
        """
        start = self.status()["last_seq"] if since is None else since
        wanted = {kinds} if isinstance(kinds, str) else set(kinds)
        return (event for event in self._read(start, follow) if not wanted or event.kind in wanted)

    def _untimed(self, series: str) -> bool:
        """Whether it began without times, as with the first slice of a frame that has no index."""
        try:
            return bool(self.status(series).get("untimed"))
        except NoAnswer:
            raise
        except BreakwatchError:
            return False  # It has yet to begin.

    def _read(self, seq: int, follow: bool) -> Iterator[Event]:
        # The alerts socket may drop events, so it only says when to read the log.
        with self._open(zmq.SUB, self._alerts_endpoint()) as bell:
            bell.subscribe(b"")
            log_id = None
            while True:
                page = self._ask({"events": {"since": seq}})["events"]
                if log_id not in (None, page["log_id"]) or 0 < seq < page["first_seq"] - 1 \
                        or seq > page["last_seq"]:
                    raise EventsLost(f"the daemon no longer has the events after {seq}")
                log_id = page["log_id"]
                for raw in page["events"]:
                    seq = raw["seq"]
                    yield Event.of(raw)
                if seq < page["last_seq"] and page["events"]:
                    continue
                if not follow:
                    return
                bell.poll(1000)
                while bell.poll(0):
                    bell.recv_multipart()

    def _alerts_endpoint(self) -> str:
        bound: str = self.status()["endpoints"]["alerts"]
        if bound.startswith("tcp://") and self._control.startswith("tcp://"):
            return f"{self._control.rpartition(':')[0]}:{bound.rpartition(':')[2]}"
        return bound

    def _batches_of(self, rows: Iterator[Json]) -> Iterator[tuple[list[Json], bool]]:
        """Each with whether more follow."""
        self._room = self._room or min(LARGEST_BATCH, self.status()["message_size"] * 3 // 4)
        batch: list[Json] = []
        size = 0
        for row in rows:
            length = len(json.dumps(row)) + 2
            if batch and size + length > self._room:
                yield batch, True
                batch, size = [], 0
            batch.append(row)
            size += length
        yield batch, False

    def _send(self, rows: Iterator[Json]) -> Receipt:
        counts = vars(Receipt()).copy()
        rejected, reasons = 0, []
        for batch, more in self._batches_of(rows):
            self._batches += 1
            done = self._ask({"producer": self._producer, "id": self._batches, "more": more,
                              "ingest": {"observations": batch}})["acknowledgement"]
            counts = {fate: count + done[fate] for fate, count in counts.items()}
            rejected += done["rejected"]
            reasons += [one["reason"] for one in done["rejections"][:1]]
        if rejected:
            raise Rejected(f"{reasons[0]} ({rejected} rejected, {counts['accepted']} accepted)")
        return Receipt(**counts)

    def _open(self, kind: int, endpoint: str) -> Any:
        socket = self._context.socket(kind)
        socket.linger = 0
        socket.ipv6 = endpoint.startswith("tcp://[")
        if self._keys:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = self._keys
        socket.connect(endpoint)
        return socket

    def _ask(self, request: Json, attempt: float = ATTEMPT_SECONDS) -> Json:
        deadline = clock.monotonic() + self._patience
        why = f"no daemon answers at {self._control}"
        if self._keys:
            why += ", or it does not take these keys"
        while (left := deadline - clock.monotonic()) > 0:
            # A socket that has not had its reply is not used again, even after an interrupt.
            socket, self._socket = self._socket or self._open(zmq.REQ, self._control), None
            socket.send(json.dumps(request).encode())
            if not socket.poll(int(1000 * min(left, attempt))):
                socket.close()
                continue
            reply: Json = json.loads(socket.recv())
            self._socket = socket
            if "error" not in reply:
                return reply
            if not reply.get("retry"):
                raise BreakwatchError(reply["error"])
            why = reply["error"]
            clock.sleep(0.2)
        raise NoAnswer(why)
