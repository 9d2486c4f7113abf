"""Version 1 of the twohop protocol: formats, keys and published parameters. No I/O and no clock."""

from ._auction import BID_BYTES, CALLS, Bid, floors
from ._boards import Bulletin, check_upload, pad_upload, size_classes
from ._envelopes import ADDRESS_BYTES, TAG_BYTES, Payload, Postmark, envelope_size
from ._errors import ProtocolError
from ._links import Beacon, LinkKeys
from ._parameters import AGE_GROUPS, BID, CASES, CURVE_DAYS, LAST_DAY, LONGEST_REACH, RELAY, TICKET, VERSION, Board, Parameters, RiskModel
from ._schedule import STATUS_BYTES, Phase, Status, phase, tickets_step
from ._tokens import NONCE_BYTES, TOKEN_BYTES, Batch, Issuer, TokenRequest, allowance_batches, allowance_start, case_batches, keys_size, pick_key, request_size, response_size

__all__ = ["BID_BYTES", "CALLS", "Bid", "floors", "Bulletin", "check_upload", "pad_upload", "size_classes", "ADDRESS_BYTES", "TAG_BYTES", "Payload", "Postmark", "envelope_size", "ProtocolError", "Beacon", "LinkKeys", "AGE_GROUPS", "BID", "CASES", "CURVE_DAYS", "LAST_DAY", "LONGEST_REACH", "RELAY", "TICKET", "VERSION", "Board", "Parameters", "RiskModel", "STATUS_BYTES", "Phase", "Status", "phase", "tickets_step", "NONCE_BYTES", "TOKEN_BYTES", "Batch", "Issuer", "TokenRequest", "allowance_batches", "allowance_start", "case_batches", "keys_size", "pick_key", "request_size", "response_size"]
