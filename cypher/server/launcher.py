"""A Java class that runs Neo4j until a file appears, and then ends it in good order.

Neo4j closes its files only when Java exits by itself or is sent a signal. Windows has no such signal: its way to
terminate a process is a kill, after which the database cannot be dumped. So every platform stops the server this way.

The Java runtime that pip installs has no compiler, so the class is assembled here, in the format of chapter 4 of the
Java Virtual Machine Specification. For the entry point `Neo4j`, it is:

    public class LaneflowLauncher {
        public static void main(String[] arguments) throws Exception {
            Neo4j.main(Arrays.copyOfRange(arguments, 1, arguments.length));  // Returns once the server has started.
            while (!new File(System.getProperty("laneflow.stop")).exists()) Thread.sleep(100);
            System.exit(0);
        }
    }
"""

import struct

NAME = "LaneflowLauncher"
STOP_PROPERTY = "laneflow.stop"

_POLL_MILLISECONDS = 100
_VERSION = 49
"""The last whose methods need no table of stack frames."""
_PUBLIC, _STATIC = 0x1, 0x8
_UTF8, _CLASS, _STRING, _METHOD, _NAME_AND_TYPE = 1, 7, 8, 10, 12
_ICONST_0, _ICONST_1, _SIPUSH, _LDC_W, _ALOAD_0, _DUP, _I2L = 0x03, 0x04, 0x11, 0x13, 0x2A, 0x59, 0x85
_IFNE, _GOTO, _RETURN, _INVOKEVIRTUAL, _INVOKESPECIAL, _INVOKESTATIC = 0x9A, 0xA7, 0xB1, 0xB6, 0xB7, 0xB8
_NEW, _ARRAYLENGTH, _CHECKCAST = 0xBB, 0xBE, 0xC0
_TEXT, _OBJECTS = "Ljava/lang/String;", "[Ljava/lang/Object;"


class _Constants:
    """The constant pool. Each method adds an entry, and gives its number."""

    def __init__(self) -> None:
        self.entries: list[bytes] = []

    def text(self, text: str) -> int:
        self.entries.append(struct.pack(">BH", _UTF8, len(text)) + text.encode("ascii"))
        return len(self.entries)

    def referring(self, tag: int, *others: int) -> int:
        self.entries.append(bytes([tag]) + _shorts(*others))
        return len(self.entries)

    def type(self, name: str) -> int:
        return self.referring(_CLASS, self.text(name.replace(".", "/")))

    def method(self, owner: str, name: str, descriptor: str) -> int:
        signature = self.referring(_NAME_AND_TYPE, self.text(name), self.text(descriptor))
        return self.referring(_METHOD, self.type(owner), signature)


def class_file(entry_point: str) -> bytes:
    pool = _Constants()
    code = _main(pool, entry_point)
    most_on_stack, variables, handlers, attributes = 3, 1, 0, 0
    body = _shorts(most_on_stack, variables) + _sized(code) + _shorts(handlers, attributes)
    main = _shorts(_PUBLIC | _STATIC, pool.text("main"), pool.text(f"([{_TEXT})V"), 1, pool.text("Code")) + _sized(body)
    interfaces, fields, methods = 0, 0, 1
    outline = _shorts(_PUBLIC, pool.type(NAME), pool.type("java.lang.Object"), interfaces, fields, methods)
    header = b"\xca\xfe\xba\xbe" + _shorts(0, _VERSION, len(pool.entries) + 1)
    return header + b"".join(pool.entries) + outline + main + _shorts(attributes)


def _main(pool: _Constants, entry_point: str) -> bytes:
    start = b"".join([
        bytes([_ALOAD_0, _ICONST_1, _ALOAD_0, _ARRAYLENGTH]),
        _with(_INVOKESTATIC, pool.method("java.util.Arrays", "copyOfRange", f"({_OBJECTS}II){_OBJECTS}")),
        _with(_CHECKCAST, pool.type(f"[{_TEXT}")),
        _with(_INVOKESTATIC, pool.method(entry_point, "main", f"([{_TEXT})V")),
    ])  # fmt: skip
    look = b"".join([
        _with(_NEW, pool.type("java.io.File")),
        bytes([_DUP]),
        _with(_LDC_W, pool.referring(_STRING, pool.text(STOP_PROPERTY))),
        _with(_INVOKESTATIC, pool.method("java.lang.System", "getProperty", f"({_TEXT}){_TEXT}")),
        _with(_INVOKESPECIAL, pool.method("java.io.File", "<init>", f"({_TEXT})V")),
        _with(_INVOKEVIRTUAL, pool.method("java.io.File", "exists", "()Z")),
    ])  # fmt: skip
    sleep = _with(_SIPUSH, _POLL_MILLISECONDS) + bytes([_I2L])
    sleep += _with(_INVOKESTATIC, pool.method("java.lang.Thread", "sleep", "(J)V"))
    end = bytes([_ICONST_0]) + _with(_INVOKESTATIC, pool.method("java.lang.System", "exit", "(I)V")) + bytes([_RETURN])
    # A jump is counted from its own first byte.
    jump = len(_with(_GOTO, 0))
    loop = look + _with(_IFNE, jump + len(sleep) + jump) + sleep
    return start + loop + _with(_GOTO, -len(loop)) + end


def _with(instruction: int, operand: int) -> bytes:
    return struct.pack(">Bh", instruction, operand)


def _shorts(*values: int) -> bytes:
    return struct.pack(f">{len(values)}H", *values)


def _sized(content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + content
