"""Functions for a worker process to run."""

import os
import sys
import threading


def count(link, last):
    for number in range(last):
        link.send(number)


def loaded_modules(link):
    link.send(set(sys.modules))


def raise_error(link):
    link.send("before")
    raise ValueError("on purpose")


def crash(link):
    link.send("before")
    os._exit(1)


def ignore_stop(link):
    link.send(os.getpid())
    for _ in range(10**10):
        pass


def hang(link):
    link.send("before")
    threading.Event().wait(120)


def swell(link):
    link.send("before")
    ballast = b"x" * (600 * 2**20)
    for _ in ballast:
        pass


def leak(link):
    sys.ballast = b"x" * (150 * 2**20)
    link.send(os.getpid())


def quote(link, text):
    raise KeyError(text)
