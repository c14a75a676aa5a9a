"""A program at work: its instances on a heap, and the host that serves its requests."""

import collections
import contextlib
import ctypes
import time
import weakref
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any

import numpy as np

from crn_env.compiler.functions import call_pointer, step, words_at
from crn_env.translator import tables
from crn_env.translator.kinds import Object
from crn_env.translator.program import Program, refusal_at
from crn_env.translator.runtime.heap import Heap, words
from crn_env.translator.runtime.sharing import snapshot
from crn_env.translator.runtime.transfer import Misfit, Reader, Store, Writer
from crn_env.translator.tables import (
    ARGUMENT,
    CODE,
    CONTEXT_WORDS,
    DUE,
    HOST,
    PREPARE,
    ROOT,
    ROW,
    SUCCEEDED,
    Root,
    Site,
)
from crn_env.translator.values import CompileError, Place

_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 5)
_HOST = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_MOST_HELD = 20_000  # Python objects, such as generators, before those out of use are dropped
_programs: collections.deque[Program] = collections.deque(maxlen=64)


@step
def play_row(address: int, prepare: bool, row: int, clock: int, chosen: int, outcomes: int) -> bool:
    """Run the driver of the `Machine` whose `context` is at this address. False after a failure.

    Its `prepare` is called first if that is asked for, as it must be for instances to be `put`, or
    if the heap is due to be tidied.
    """
    context = words_at(address, CONTEXT_WORDS)
    if prepare or context[DUE]:
        context[SUCCEEDED], context[ROW], context[ARGUMENT] = 0, row, outcomes
        call_pointer(context[HOST], PREPARE, 0, 0, 0, 0)
        if not context[SUCCEEDED]:
            return False
    return call_pointer(context[CODE], address, row, clock, chosen, outcomes) != 0


class Machine:
    """Copies of some instances, and the code that plays them.

    Compiled code runs the driver with `play_row`. After a failure, `error` and `place` say what
    went wrong. The arguments are a `Program`'s, but `shared` also gives the object of each id, or
    None if nobody will change it.
    """

    def __init__(
        self,
        driver: Callable[..., Any],
        settings: Any,
        sizes: Any,
        instances: Sequence[Any],
        shared: Mapping[int, Any],
    ) -> None:
        self._driver, self._settings, self._sizes = driver, settings, sizes
        self._shared = shared
        self.prepare: Callable[[int, int], None] = lambda x, y: None
        self.error: BaseException = KeyboardInterrupt()  # the only one that can pass the host by
        self.place: Place | None = None
        self.seconds_in_python: dict[str, float] = collections.defaultdict(float)  # by the cause
        self.context = np.zeros(CONTEXT_WORDS, np.int64)
        self.context[tables.TURNS] = tables.TURNS_BETWEEN_POLLS
        next(host := _host(weakref.proxy(self)))
        self._host = _HOST(host.send)
        self.context[HOST] = ctypes.cast(self._host, ctypes.c_void_p).value or 0
        self._load(list(instances), shared)

    def run(self, *arguments: int) -> None:
        """Run the driver from Python."""
        self._tidy()
        if not _FUNCTION(int(self.context[CODE]))(self.context.ctypes.data, *arguments):
            raise self.error

    def instances(self) -> list[Any]:
        """Python copies of the instances as they are now."""
        found: list[Any] = Reader(self._store).read(iter(self._field("instances")), self._list)
        return found

    def put(self, new: Mapping[int, Any], shared: Mapping[int, Any]) -> None:
        """Copy some instances to their places."""
        buffer: Any = self._list.fields["items"]
        kind = buffer.fields["item"]
        try:
            writer = Writer(self._store, shared=shared)
            written = {place: writer.write(instance, kind) for place, instance in new.items()}
        except Misfit:
            instances = [new.get(i, old) for i, old in enumerate(self.instances())]
            self._load(instances, {**self._store.shared, **shared})
            return
        first = words(self._field("instances")[0] + 8 * self._list.offset("items"), 1)[0]
        for place, own in written.items():
            words(first + 8 * place * kind.width, kind.width)[:] = own

    def is_current(self) -> bool:
        """Whether its globals, class attributes and shared objects are as they were copied."""
        return self.program.is_current() and self._copied == self._snapshot()

    def refresh(self) -> None:
        if not self.is_current():
            self._load(self.instances(), self._store.shared)

    @property
    def _list(self) -> Object:
        kind = self.program.tables.root.fields["instances"]
        assert isinstance(kind, Object)
        return kind

    def _field(self, name: str) -> Any:
        return words(int(self.context[ROOT]) + 8 * self.program.tables.root.offset(name), 1)

    def _snapshot(self) -> bytes:
        outside = [*self.program.tables.constants, *self._store.shared.values()]
        return snapshot(outside) if outside else b""

    def _load(self, instances: list[Any], shared: Mapping[int, Any]) -> None:
        """Start a new heap, for a program that these instances fit."""
        shared = {**shared, **self._shared}
        for program in reversed(_programs):
            same = program.driver is self._driver and program.settings == self._settings
            if same and program.cls is type(instances[0]) and program.is_current():
                with contextlib.suppress(Misfit):
                    return self._install(program, instances, shared)
        program = Program(self._driver, self._settings, self._sizes, instances, shared)
        _programs.append(program)
        try:
            return self._install(program, instances, shared)
        except Misfit:
            raise CompileError(
                "Its attributes hold values that compiled code cannot. If one of them is also a "
                "global, a class attribute or another attribute, give it a copy of its own."
            ) from None

    def _install(self, program: Program, instances: list[Any], shared: Mapping[int, Any]) -> None:
        context = self.context.copy()
        store = Store(program.tables, Heap(program.tables, context))
        shared = {id(table): table for table in program.tables.constants} | dict(shared)
        writer, root = Writer(store, shared=shared), program.tables.root
        fields = {str(i): table for i, table in enumerate(program.tables.constants)}
        fields |= {"instances": instances, "sizes": self._sizes}
        context[ROOT], context[CODE] = writer.write(Root(fields), root)[0], program.address
        self.context[:] = context
        store.heap.context = self.context
        self.program, self._store, self._held = program, store, len(store.held)
        self._copied = self._snapshot()

    def _tidy(self) -> None:
        if len(self._store.held) > 2 * self._held + _MOST_HELD:
            self._load(self.instances(), self._store.shared)
        elif self._store.heap.is_full:
            self._store.heap.collect()
        self.context[DUE] = 0

    def serve(self, request: int) -> None:
        """Do what the machine code asks."""
        argument, self.place = int(self.context[tables.ARGUMENT]), None
        if request >= 0:
            site = self.program.tables.sites[request]
            self.place, began = site.place, time.thread_time()
            self._call(site, argument)
            if not site.only_shows:
                self.seconds_in_python["{}, line {}: `{}`".format(*site.place)] += (
                    time.thread_time() - began
                )
        elif request == tables.GROW:
            self._store.heap.grow(argument)
        elif request == tables.PREPARE:
            self._tidy()
            self.prepare(int(self.context[tables.ROW]), argument)
        self.context[SUCCEEDED] = 1  # a poll only lets Python hear Ctrl-C

    def _call(self, site: Site, address: int) -> None:
        reader = Reader(self._store, in_place=True)
        result = other = _result_of(site, reader, address)
        if site.minds_types and reader.has_guessed:
            with contextlib.suppress(TypeError, ValueError):  # which rules the other types out
                other = _result_of(site, Reader(self._store, True, contrary=True), address)
            if result != other and result == result:
                raise refusal_at(
                    site.place,
                    f"This gives {result!r:.60} or {other!r:.60}, by the type of a number that "
                    "has several. Wrap that number in int(...) or float(...).",
                )
        try:
            written = Writer(self._store, reader.blocks).write(result, site.result)
        except Misfit:
            reason = (
                f"This call gave {result!r:.60}, which is not of the type that it usually gives."
            )
            raise refusal_at(site.place, reason) from None
        words(address, len(written))[:] = written
        if len(self._store.held) > 2 * self._held + _MOST_HELD:
            self.context[DUE] = 1


def _result_of(site: Site, reader: Reader, address: int) -> Any:
    source = iter(words(address, sum(value.kind.width for value in site.arguments)))
    values = [reader.read(source, value.kind) for value in site.arguments]
    first = len(values) - len(site.keywords)
    return site.function(*values[:first], **dict(zip(site.keywords, values[first:], strict=True)))


def _host(machine: Machine) -> Generator[int, int, None]:
    """What machine code calls, through which nothing can be raised.

    A generator resumes inside its `try`. A function would meet a pending Ctrl-C before reaching it.
    """
    while True:
        try:
            while True:
                request = yield 0
                machine.serve(request)
        except GeneratorExit:
            return
        except BaseException as error:  # noqa: BLE001 - it is raised once the machine code has left
            machine.error, machine.context[SUCCEEDED] = error, 0
