"""A plugin of coverage.py. Workers end by SIGKILL, so each saves what it has measured whenever a call ends."""

import sys
from multiprocessing.connection import Connection

import coverage


def coverage_init(registry, options):
    if not any(argument.endswith(".worker_process") for argument in sys.orig_argv):
        return
    send = Connection.send

    def save_and_send(connection, message):
        if message[0] != "message":
            coverage.Coverage.current().save()
        send(connection, message)

    Connection.send = save_and_send
