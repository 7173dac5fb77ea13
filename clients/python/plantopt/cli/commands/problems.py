"""`plantopt problems`: what each is for, and its examples."""

import argparse

from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.problems import PROBLEMS


def run(arguments: argparse.Namespace) -> Exit:
    blocks = []
    for problem in PROBLEMS.values():
        width = max(map(len, problem.examples))
        lines = [f"{problem.name}: {problem.purpose}"]
        lines += [f"  {name:<{width}}  {example.description}" for name, example in problem.examples.items()]
        if problem.instance_readers:
            lines.append(f"  Also reads {', '.join(problem.instance_readers)} files.")
        for name, rpc in problem.rpcs.items():
            examples = f" (examples: {', '.join(rpc.examples)})" if rpc.examples else ""
            lines.append(f"  call {problem.rpc_name(name)}: {rpc.purpose}{examples}")
        blocks.append("\n".join(lines))
    console.show("\n\n".join(blocks))
    return Exit.OK
