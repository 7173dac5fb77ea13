"""Serializes a large message in pieces, because the serializer holds the interpreter's lock."""

from functools import cache

from google.protobuf.descriptor import Descriptor
from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.channel import MAX_MESSAGE_BYTES
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_service.refusals import TooLarge
from plantopt_service.wire.fields import header

# Serializing this much at once holds the lock for about 0.15 s. Row by row, it would take ten times as long.
PIECE_BYTES = 32 * 2**20
_SAMPLED_ROWS = 4
_TENSOR_ROWS = 2**15


def serialize(message: Message) -> bytes:
    """The same bytes as SerializeToString gives. Raises TooLarge if gRPC would not send them."""
    pieces = _pieces(message)
    check_reply_size(sum(map(len, pieces)))
    return b"".join(pieces)


def check_reply_size(size: int) -> None:
    if size > MAX_MESSAGE_BYTES:
        limit = MAX_MESSAGE_BYTES // 2**20
        raise TooLarge(f"the reply would take {size / 2**20:,.0f} MB, and the limit is {limit}; ask for less at a time")


def tensor_pieces(number: int, values: Floats) -> list[bytes]:
    """A field that holds these values as a Tensor. Going through a message would copy them whole, several times."""
    start = common.Tensor(dtype=common.DATA_TYPE_FLOAT64, shape=values.shape).SerializeToString()
    start += header(common.Tensor.DATA_FIELD_NUMBER, values.nbytes) if values.size else b""
    slices = (values[row : row + _TENSOR_ROWS] for row in range(0, len(values), _TENSOR_ROWS))
    data = [rows.astype("<f8").tobytes() for rows in cancellable(slices)]
    return [header(number, len(start) + values.nbytes), start, *data]


def estimated_size(message: Message) -> int:
    """Bytes on the wire, judged from a few rows of each table. ByteSize would serialize all of them."""
    if _is_flat(message.DESCRIPTOR):
        return message.ByteSize()
    size = 0
    for field, value in message.ListFields():
        if not field.is_repeated:
            size += _size_of(value)
        elif sample := value[:: max(1, len(value) // _SAMPLED_ROWS)]:
            size += len(value) * sum(map(_size_of, sample)) // len(sample)
    return size


def _size_of(value: object) -> int:
    if isinstance(value, Message):
        return 2 + estimated_size(value)
    return 2 + len(value) if isinstance(value, str | bytes) else 9


@cache
def _is_flat(message_type: Descriptor) -> bool:
    """Whether it is a plain row, of single numbers and texts."""
    return not any(
        each.is_repeated or each.type in (each.TYPE_MESSAGE, each.TYPE_BYTES) for each in message_type.fields
    )


def _pieces(message: Message) -> list[bytes]:
    if _is_flat(message.DESCRIPTOR) or estimated_size(message) <= PIECE_BYTES:
        return [message.SerializeToString()]
    pieces = []
    for field, value in message.ListFields():
        if isinstance(value, bytes):
            pieces += [header(field.number, len(value)), value]
        elif field.message_type is None:
            pieces.append(type(message)(**{field.name: value}).SerializeToString())
        else:
            # Small rows share a buffer: an object for each would take more memory than its bytes.
            small = bytearray()
            for row in cancellable(value if field.is_repeated else [value]):
                inner = _pieces(row)
                small += header(field.number, size := sum(map(len, inner)))
                if len(small) + size <= PIECE_BYTES:
                    small += b"".join(inner)
                else:
                    pieces += [bytes(small), *inner]
                    small.clear()
            pieces.append(bytes(small))
    return pieces
