"""The command line, on folders of CSV files."""

import json

from plantopt.cli.main import main


def command_on(server, capsys):
    def command(*words, status=0):
        assert main([*map(str, words), "--server", server.address]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in words else printed.out + printed.err

    return command


def folder_of(path, **tables):
    path.mkdir()
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path
