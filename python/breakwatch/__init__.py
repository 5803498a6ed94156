"""Finds structural breaks in time series, with the breakwatch program or a running daemon."""
from .client import Client, Receipt
from .errors import BreakwatchError, EventsLost, NoAnswer, Rejected
from .program import analyze, replay, test, values
from .results import (Analyses, Analysis, Break, Coefficient, Episode, Event, HalfLife, Incident,
                      Incidents, Prediction, Regime, Replay, Segment, TestResult, TestResults,
                      Value, Volatility)

__all__ = ["Analyses", "Analysis", "Break", "BreakwatchError", "Client", "Coefficient", "Episode",
           "Event", "EventsLost", "HalfLife", "Incident", "Incidents", "NoAnswer", "Prediction",
           "Receipt", "Regime", "Rejected", "Replay", "Segment", "TestResult", "TestResults",
           "Value", "Volatility", "analyze", "replay", "test", "values"]
