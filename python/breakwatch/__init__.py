"""Finds structural breaks in time series, with the breakwatch program or a running daemon."""
from .client import Client, Receipt
from .errors import BreakwatchError, EventsLost, NoAnswer, Rejected
from .program import analyze, replay, test
from .results import (Analyses, Analysis, Break, Event, HalfLife, Incident, Incidents, Prediction,
                      Replay, Segment, TestResult, TestResults)

__all__ = ["Analyses", "Analysis", "Break", "BreakwatchError", "Client", "Event", "EventsLost",
           "HalfLife", "Incident", "Incidents", "NoAnswer", "Prediction", "Receipt", "Rejected",
           "Replay", "Segment", "TestResult", "TestResults", "analyze", "replay", "test"]
