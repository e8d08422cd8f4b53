"""A fork server: one start of Python for many runs of a station. mod.rs has the design.

Its arguments are what follows `python3` in the station's command, and its stdin is the socket on
which stand-ins ask for forks. Whenever it exits or hangs up, they start the command anew.
"""

import argparse
import atexit
import builtins
import gc
import os
import runpy
import select
import signal
import socket
import struct
import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import FunctionType, ModuleType

# The names under which a station may import the client, and the line by which that allows forks.
CLIENTS = ["channel", "capped_channel.station"]
MARK = b"\n_MAY_BE_FORKED = True"
# The client imports the first as it connects. Python seeds `random` anew in each fork.
PRELOADED = ["encodings.idna", "random"]


def count(what: str) -> int:
    """How many threads (`task`) or open files (`fd`) this process has."""
    return len(os.listdir(f"/proc/self/{what}"))


class Client:
    """The client that the station would import. The server exits if that is too old for forks."""

    def __init__(self) -> None:
        spec = next(filter(None, map(find_spec, CLIENTS)))
        self.name = spec.name
        self.path = spec.origin or ""
        self.source = self.read()
        if MARK not in self.source:
            sys.exit("the client does not allow forks")
        import_module(self.name)

    def read(self) -> bytes:
        with suppress(OSError), open(self.path, "rb") as file:
            return file.read()
        return b""

    def is_edited(self) -> bool:
        return self.read() != self.source


def prepare(arguments: list[str]) -> Client:
    """Imports what all runs need. Exits if a fork would then differ from a new process."""
    for name in PRELOADED:
        import_module(name)
    # A first parser imports modules and compiles patterns, which the client's will find ready.
    argparse.ArgumentParser().parse_args([])
    if arguments[0] == "-m":
        folder = os.getcwd()
    else:
        folder = os.path.dirname(os.path.realpath(arguments[0], strict=True))
    if not getattr(sys.flags, "safe_path", False):
        sys.path.insert(0, folder)
    client = Client()
    imported = {name for name in sys.modules if "." not in name}
    imported -= {"__main__", client.name.partition(".")[0]}
    if any(PathFinder.find_spec(name, [folder]) for name in imported):
        sys.exit("one of the station's modules has the name of one that is imported already")
    if count("task") > 1:
        sys.exit("a thread is running, which a fork would not have")
    # No collection in a fork then writes to these objects, which would copy their pages.
    gc.freeze()
    return client


def serve(listener: socket.socket, client: Client) -> socket.socket:
    """Forks for each stand-in, and tells it how its fork ended. Returns only in a fork."""
    stand_ins: dict[int, socket.socket] = {}
    exits, wakeup = os.pipe2(os.O_NONBLOCK)
    signal.set_wakeup_fd(wakeup)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while True:
        events = select.poll()
        events.register(listener, select.POLLIN)
        events.register(exits, select.POLLIN)
        for stand_in in stand_ins.values():
            events.register(stand_in, select.POLLHUP)
        ready = dict(events.poll())
        # A hub that replaces a silent station kills only the stand-in.
        for fork in [fork for fork, stand_in in stand_ins.items() if stand_in.fileno() in ready]:
            os.kill(fork, signal.SIGKILL)
            os.waitpid(fork, 0)
            stand_ins.pop(fork).close()
        if exits in ready:
            os.read(exits, 4096)
            while stand_ins and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                fork, status = ended
                with suppress(OSError), stand_ins.pop(fork) as stand_in:
                    stand_in.sendall(struct.pack("i", status))
        if listener.fileno() not in ready:
            continue
        stand_in, _ = listener.accept()
        if peer(stand_in)[1] != os.geteuid() or client.is_edited():
            stand_in.close()
        elif fork := os.fork():
            stand_ins[fork] = stand_in
        else:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            signal.set_wakeup_fd(-1)
            os.close(exits)
            os.close(wakeup)
            for other in stand_ins.values():
                other.close()
            return stand_in


def peer(connection: socket.socket) -> tuple[int, int]:
    """The ids of the process at the other end of `connection`, and of its user."""
    return struct.unpack("iI", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 8))


def take_place_of(stand_in: socket.socket) -> list[str]:
    """Takes on a stand-in's process group, output and token, and returns its arguments."""
    os.setpgid(0, os.getpgid(peer(stand_in)[0]))
    # If the stand-in still answers, the hub has yet to kill the group, and so will kill this fork.
    stand_in.sendall(b"?")
    request, [output], _, _ = socket.recv_fds(stand_in, 1 << 16, 1)
    token, *arguments = os.fsdecode(request).split("\0")
    os.environ["CHANNEL_TOKEN"] = token
    nothing = os.open(os.devnull, os.O_RDONLY)
    for standard, file in enumerate([nothing, output, output]):
        os.dup2(file, standard)
    os.close(nothing)
    os.close(output)
    return arguments


def run(arguments: list[str]) -> None:
    """Does what `python3` does with `arguments`, from the first line of the station's program."""
    program = sys.modules["__main__"] = ModuleType("__main__")
    vars(program)["__builtins__"] = builtins
    try:
        if arguments[0] == "-m":
            sys.argv = ["-m", *arguments[2:]]
            # The interpreter itself calls this for -m, so tracebacks have the same frames.
            runpy._run_module_as_main(arguments[1])  # type: ignore[attr-defined]
        else:
            sys.argv = arguments
            path = program.__file__ = os.path.join(os.getcwd(), arguments[0])
            program.__loader__ = SourceFileLoader("__main__", path)
            with open(path, "rb") as file:
                source = file.read()
            exec(compile(source, path, "exec"), vars(program))  # noqa: S102
    except SystemExit as end:
        if end.code not in (0, None):
            raise
    except Exception as error:  # noqa: BLE001
        # The first frame is this function's.
        frames = error.__traceback__ and error.__traceback__.tb_next
        sys.excepthook(type(error), error.with_traceback(frames), frames)
        sys.exit(1)


def has_work_at_exit(files_before: int) -> bool:
    """Whether the run has left a thread, an open file, or an object with a `__del__`."""
    if count("task") > 1 or count("fd") != files_before:
        return True
    # The server's own objects are frozen, and so not among these.
    types = {type(thing) for thing in gc.get_objects()}
    return any(isinstance(getattr(kind, "__del__", None), FunctionType) for kind in types)


def main() -> None:
    command = sys.argv[1:]
    client = prepare(command)
    with socket.socket(fileno=os.dup(0)) as listener:
        stand_in = serve(listener, client)
    with stand_in:
        added = take_place_of(stand_in)
    files = count("fd")
    run(command + added)
    # Python calls these functions once the other threads have ended, and never twice.
    if count("task") == 1:
        atexit._run_exitfuncs()
    # Python's own exit frees every object, which copies every page and takes as long as a run.
    if not has_work_at_exit(files):
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()
        os._exit(0)


main()
