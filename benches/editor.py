"""Times the language server on a full check of a long file, and on an edit near its end."""
import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

URI = "untitled:long.lmd"


class Server:
    def __init__(self, lmd: Path) -> None:
        self.process = subprocess.Popen([lmd, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def send(self, message: dict[str, Any]) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def exchange(self, message: dict[str, Any]) -> tuple[float, Any]:
        """The seconds until the next message from the server, and that message."""
        assert self.process.stdout
        started = time.perf_counter()
        self.send(message)
        length = int(self.process.stdout.readline().split()[1])
        self.process.stdout.readline()
        reply = json.loads(self.process.stdout.read(length))
        return time.perf_counter() - started, reply


def measure(lmd: Path, items: int) -> tuple[float, float]:
    """The seconds for a full check, and the median for an edit ten items from the end."""
    lines = ["def f0 (n : Nat) (v : Vector (n + 1)) : Int = 0"]
    lines += [f"def f{i} (n : Nat) (v : Vector (n + 1)) : Int = head v + f{i - 1} n v" for i in range(1, items)]
    server = Server(lmd)
    server.exchange({"id": 1, "method": "initialize", "params": {"capabilities": {}}})
    server.send({"method": "initialized", "params": {}})
    document = {"uri": URI, "languageId": "lmd", "version": 0, "text": "\n".join(lines)}
    full, reply = server.exchange({"method": "textDocument/didOpen", "params": {"textDocument": document}})
    assert reply["params"]["diagnostics"] == []
    place = {"line": items - 10, "character": len(lines[-10])}
    edits = []
    for version in range(1, 21):
        change = {"range": {"start": place, "end": place}, "text": " + 1"}
        params = {"textDocument": {"uri": URI, "version": version}, "contentChanges": [change]}
        seconds, reply = server.exchange({"method": "textDocument/didChange", "params": params})
        assert (reply["params"]["version"], reply["params"]["diagnostics"]) == (version, [])
        edits.append(seconds)
    server.process.kill()
    server.process.wait()
    return full, statistics.median(edits)
