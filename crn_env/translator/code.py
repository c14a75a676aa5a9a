"""LLVM instructions, as text. Every operand is a 64-bit word; a float travels as its bits."""

import contextlib
import itertools
import struct
from collections.abc import Iterator, Sequence

Word = str
Block = list[str]  # a label, then instructions


def float_bits(number: float) -> int:
    return int(struct.unpack("q", struct.pack("d", number))[0])


class Code:
    """The body of one function, which grows at the end of `block`."""

    def __init__(self) -> None:
        self._names = itertools.count()
        self._regions: dict[str, int] = {}
        self.declarations: dict[str, None] = {}
        self.blocks: list[Block] = []
        self.block = self.new_block()

    def new_block(self) -> Block:
        self.blocks.append([f"b{next(self._names)}"])
        return self.blocks[-1]

    def name(self) -> Word:
        return f"%v{next(self._names)}"

    def emit(self, instruction: str) -> Word:
        name = self.name()
        self.block.append(f"{name} = {instruction}")
        return name

    def op(self, operation: str, a: Word | int, b: Word | int) -> Word:
        return self.emit(f"{operation} i64 {a}, {b}")

    def compare(self, relation: str, a: Word | int, b: Word | int) -> Word:
        return self.widen_bit(self.emit(f"icmp {relation} i64 {a}, {b}"))

    def widen_bit(self, bit: str) -> Word:
        return self.emit(f"zext i1 {bit} to i64")

    def select(self, condition: Word, yes: Word | int, no: Word | int) -> Word:
        bit = self.emit(f"icmp ne i64 {condition}, 0")
        return self.emit(f"select i1 {bit}, i64 {yes}, i64 {no}")

    def double(self, word: Word) -> str:
        return self.emit(f"bitcast i64 {word} to double")

    def from_double(self, instruction: str) -> Word:
        return self.emit(f"bitcast double {self.emit(instruction)} to i64")

    def at(self, address: Word, offset: Word | int) -> str:
        pointer = self.emit(f"inttoptr i64 {address} to i64*")
        return self.emit(f"getelementptr i64, i64* {pointer}, i64 {offset}")

    def load(self, address: Word, offset: Word | int, region: str = "") -> Word:
        """Read a word. Words in different regions never overlap, which LLVM makes use of."""
        return self.emit(f"load i64, i64* {self.at(address, offset)}{self._tag(region)}")

    def store(self, word: Word | int, address: Word, offset: Word | int, region: str = "") -> None:
        self.block.append(f"store i64 {word}, i64* {self.at(address, offset)}{self._tag(region)}")

    def _tag(self, region: str) -> str:
        number = self._regions.setdefault(region, 2 + 2 * len(self._regions))
        return f", !tbaa !{number}" if region else ""

    def scratch(self, words: Sequence[Word | int], room: int = 0) -> Word:
        """The address of these words on the stack, with room for at least `room`."""
        pointer = self.name()
        self.blocks[0].insert(1, f"{pointer} = alloca i64, i64 {max(len(words), room, 1)}")
        address = self.emit(f"ptrtoint i64* {pointer} to i64")
        for offset, word in enumerate(words):
            self.store(word, address, offset)
        return address

    def jump(self, target: Block) -> None:
        self.block.append(f"br label %{target[0]}")

    def branch(self, condition: Word, unlikely: bool = False) -> tuple[Block, Block]:
        """End the block, and give the blocks for a true and a false condition."""
        bit, yes, no = self.emit(f"icmp ne i64 {condition}, 0"), self.new_block(), self.new_block()
        weights = ", !prof !1" if unlikely else ""
        self.block.append(f"br i1 {bit}, label %{yes[0]}, label %{no[0]}{weights}")
        return yes, no

    def phi(self, sources: Sequence[tuple[Word, Block]]) -> Word:
        if len({word for word, _ in sources}) == 1:
            return sources[0][0]
        return self.emit("phi i64 " + ", ".join(f"[{w}, %{block[0]}]" for w, block in sources))

    @contextlib.contextmanager
    def counting(self, count: Word) -> Iterator[Word]:
        """A loop from 0 to count - 1, whose body changes no variable."""
        before, header = self.block, self.new_block()
        self.jump(header)
        self.block = header
        index = self.emit(f"phi i64 [0, %{before[0]}]")
        self.block, after = self.branch(self.compare("slt", index, count))
        yield index
        header[1] += f", [{self.op('add nsw', index, 1)}, %{self.block[0]}]"
        self.jump(header)
        self.block = after

    def body(self) -> str:
        lines = []
        for label, *instructions in self.blocks:
            ends = instructions and instructions[-1].startswith(("br ", "ret "))
            lines += [f"{label}:", *instructions, *(() if ends else ("unreachable",))]
        return "\n".join(lines)

    def metadata(self) -> str:
        lines = ['!0 = !{!"regions"}', '!1 = !{!"branch_weights", i32 1, i32 2000}']
        for number in self._regions.values():
            lines.append(f"!{number} = !{{!{number + 1}, !{number + 1}, i64 0}}")
            lines.append(f'!{number + 1} = !{{!"region {number}", !0, i64 0}}')
        return "\n".join(lines)
