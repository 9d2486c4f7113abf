"""The protocol's one error."""


class ProtocolError(ValueError):
    """Bytes from elsewhere are malformed, or fail their proof."""
