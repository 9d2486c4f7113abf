"""The protocol's one error."""


class ProtocolError(ValueError):
    """Bytes from another party are malformed, or fail their proof."""
