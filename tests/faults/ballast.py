"""For a worker process to run."""


def hold(link, megabytes):
    ballast = b"x" * (megabytes * 2**20)
    link.send(len(ballast))
    link.stop.wait(120)
