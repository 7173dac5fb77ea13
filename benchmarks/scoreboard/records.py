"""The measurements so far, one JSON line each, so that a long run can be cut off and go on."""

import json


class Records:
    """A key is a tuple that starts with the part and the family."""

    def __init__(self, path):
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._values = {tuple(key): value for *key, value in map(json.loads, lines)}

    def __contains__(self, key):
        return key in self._values

    def __getitem__(self, key):
        return self._values[key]

    def __setitem__(self, key, value):
        self._values[key] = value
        print(*key, value, flush=True)
        self._save()

    def under(self, *start):
        return {key[len(start) :]: value for key, value in self._values.items() if key[: len(start)] == start}

    def forget(self, is_stale):
        self._values = {key: value for key, value in self._values.items() if not is_stale(key)}
        self._save()

    def _save(self):
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".draft")
        draft.write_text("".join(sorted(json.dumps([*key, value]) + "\n" for key, value in self._values.items())))
        draft.replace(self._path)
