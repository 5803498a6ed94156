"""What can go wrong. Each error's text is the program's own message, where it gave one."""


class BreakwatchError(Exception):
    """The program or the daemon refused."""


class NoAnswer(BreakwatchError):
    """The daemon could not be reached, or stayed too busy, for the client's whole patience."""


class Rejected(BreakwatchError):
    """Some rows could not be used. The others have been taken."""


class EventsLost(BreakwatchError):
    """The daemon no longer has the events that were to come next."""
