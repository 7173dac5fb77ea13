"""Decompresses requests in steps.

gRPC would do it in one step, on the event loop, before anything can be charged: 256 KB can become 256 MB. So the
server switches that off, and gets the gzip or zlib stream as it was sent.
"""

import zlib

from plantopt_kernels.cancellation import checkpoint
from plantopt_service.admission import Reservation
from plantopt_service.refusals import TooLarge
from plantopt_service.wire.fields import Buffer

SERVER_OPTION = ("grpc.per_message_decompression", 0)
# The first byte of gzip and of zlib. No request begins with either: as tags, they are of no field that it has.
_FIRST_BYTES = (b"\x1f", b"\x78")
_EITHER_FORMAT = zlib.MAX_WBITS | 32
_STEP_BYTES = 2**20


def is_compressed(data: Buffer) -> bool:
    return data[:1] in _FIRST_BYTES


def decompress(data: Buffer, most_bytes: int, memory: Reservation) -> Buffer:
    """Bytes that are no whole stream come back unchanged, so that the parser says what is wrong with them."""
    stream, result, view = zlib.decompressobj(_EITHER_FORMAT), bytearray(), memoryview(data)
    for start in range(0, len(data), _STEP_BYTES):
        rest: Buffer = view[start : start + _STEP_BYTES]
        while rest and not stream.eof:
            checkpoint()
            try:
                piece = stream.decompress(rest, _STEP_BYTES)
            except zlib.error:
                return data
            if len(result) + len(piece) > most_bytes:
                raise TooLarge(f"decompressed, the request is too large; the limit is {most_bytes:,} bytes")
            memory.grow(len(piece))
            result += piece
            rest = stream.unconsumed_tail
    return result if stream.eof else data
