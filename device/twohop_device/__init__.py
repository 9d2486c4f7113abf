"""One phone: its diary, its risk, its daily routine and its broker client."""

from ._client import BrokerClient, BrokerError, Refused
from ._diary_file import DiaryError
from ._gaen import ExposureNotification
from ._phone import LabCode, Phone, Ticket
from ._relay import Relay
from ._results import Result
from ._strategy import Draft, PhoneStrategy, Round, StrategyError, exact
from ._tracing import ContactTracing, OneHop, TwoHop
from ._traffic import Traffic
from ._view import NEVER, STANDARD_SECONDS, Mail, Severity, View

__all__ = [
    "NEVER",
    "STANDARD_SECONDS",
    "BrokerClient",
    "BrokerError",
    "ContactTracing",
    "DiaryError",
    "Draft",
    "ExposureNotification",
    "LabCode",
    "Mail",
    "OneHop",
    "Phone",
    "PhoneStrategy",
    "Refused",
    "Relay",
    "Result",
    "Round",
    "Severity",
    "StrategyError",
    "Ticket",
    "Traffic",
    "TwoHop",
    "View",
    "exact",
]
