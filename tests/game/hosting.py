"""`ecosim game` in a process of its own, on loopback."""

import re
import subprocess
import sys


class Hosted:
    """A server for a with block. Entering again resumes the game, and leaving kills the process."""

    def __init__(self, folder, *arguments):
        self.command = [sys.executable, "-m", "ecosim", "game", *arguments, "--no-browser"]
        self.folder, self.port = folder, ["--port", "0"]

    def __enter__(self):
        command = [*self.command, *self.port]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.port, self.greeting = [], ""
        while "resumes" not in self.greeting and (line := self.process.stdout.readline()):
            self.greeting += line
        self.teacher, self.address = re.findall(r"http://\S+", self.greeting)
        self.code = "".join(re.findall(r"code (\w+)", self.greeting))
        return self

    def __exit__(self, *_):
        with self.process:
            self.process.kill()
