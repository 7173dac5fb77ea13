"""Messages to and from bytes, at a bounded cost and without holding the interpreter's lock for long."""
