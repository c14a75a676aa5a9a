"""Random programs, compiled, against Python itself. Set CRN_PROGRAMS to try more of them."""

import os
import random
import re
import textwrap

import pytest

from crn_env.translator.values import CompileError

# A word in angle brackets stands for any of its rules. Those with none in them end the descent.
GRAMMAR = {
    "int": """i; j; self.t; self.k; 0; 1; 3; -2; len(self.items); <int> + <int>; <int> - <int>;
        <int> * <int> % 97; <int> // (abs(<int>) + 1); <int> % 5; <int> & <int>; <int> ^ 5; -<int>;
        int(<bool>); (<int> if <bool> else <int>); max(<int>, <int>); <ints>[<index>]; <ints>.sum();
        <array>.argmax(); np.argsort(<array>)[<index>]; self.rng.integers(<index> + 1);
        round(math.tanh(<float>) * 9); sum(<list>); min(<list>, default=<int>); len(<set>);
        self.table.get(<index>, <int>); (self.maybe or <int>); self.step(<index>); <list>.count(1);
        self.rng.choice(<list> + [7]); max(range(6), key=lambda q: self.c[q] * <int>)""",
    "index": "0; 5; self.t % 6; self.rng.integers(6); <int> % 6",
    "float": """x; self.x; self.either; 0.5; -1.25; self.rng.random(); self.rng.normal();
        <float> + <float>; <float> - <int>; <float> * <float>; <int> / 3; <float> % 1.5;
        <float> / (1 + abs(<float>)); <float> // 0.3; math.log(1 + abs(<float>)); np.tanh(<float>);
        math.sqrt(abs(<float>)); np.log(abs(<float>) + 1); abs(<float>) ** 0.7; 0.9 ** <index>;
        <array>[<index>]; <array>.sum(); <array>.mean(); <array>.max(); <array> @ <array>;
        min(<float>, <float>); (<float> if <bool> else <int>); self.m[<index>, <index>];
        sum(v * 0.1 for v in <list>); self.rng.beta(<index> + 1, 2); np.clip(<float>, -1, 1)""",
    "bool": """self.t % 2 == 0; self.rng.random() < 0.4; self.maybe is None; <int> < <int>;
        <float> >= <float>; <int> == <float>; 0 <= <int> < 4; (not <bool>); (<bool> and <bool>);
        (<bool> or <bool>); <int> in <list>; <int> in <set>; <index> in self.table; <mask>.any();
        all(v < <int> for v in <list>); <list> == <list>; (<int>, <float>) < (<int>, <float>)""",
    "array": """a; self.a; self.rng.random(6); self.c / 3; <array> + <array>; <array> * <float>;
        <array> - <ints>; <array>[::-1]; np.exp(-abs(<array>)); np.log1p(abs(<array>)); -<array>;
        np.where(<mask>, <array>, <float>); np.maximum(<array>, <float>); <array>[<ints> % 6];
        self.m[<index>]; self.m[:, <index>]; self.m.sum(axis=0); (self.m.T * <array>).sum(axis=1);
        <array>.cumsum(); np.sort(<array>); np.roll(<array>, <int>); abs(<array>) ** 1.5;
        np.array([v * <float> for v in range(6)], float); <array>.copy();
        <array> / (self.c + 99)""",
    "ints": """self.c; np.arange(6); self.rng.permutation(6); <ints> + <int>; <ints> % 4;
        np.argsort(<array>); np.argsort(-<ints>); <mask> * 2; np.minimum(<ints>, <ints>)""",
    "mask": "self.c > 1; <array> > <float>; <ints> == <int>; ~<mask>; <mask> & <mask>",
    "list": """items; self.items; [1, 2]; list(self.table); list(self.recent); [<int>, <int>];
        <list>[<int>:]; <list>[::-2]; (<list> + <list>)[:9]; sorted(<list>); <ints>.tolist();
        [v + <int> for v in <list> if v != <int>]; sorted(<list>, key=lambda v: v % 3); list(<set>);
        list(np.flatnonzero(<mask>)); list(range(<index>, 9, 2))""",
    "set": """self.seen; set(range(11)); {v % 40 for v in <list>}; <set> - <set>; <set> | <set>;
        <set> & <set>; {<index> * 8, <index>}""",
    "statement": """self.t += 1; i = <int> % 50; j += <int> % 3; x = math.tanh(<float>);
        i, j = j, i;
        self.k = <int> % 1000; self.x = float(np.tanh(<float>)); self.either = <int> % 9;
        self.either = self.either * 0.5 + math.sin(<float>); a = <array>; self.a = np.tanh(<array>);
        self.a[<index>] += <float>; a[<mask>] = <float>; self.a[1:] = self.a[:-1]; self.a *= 0.5;
        self.c[<index>] = <int> % 4; self.m[<index>] = np.tanh(<array>); self.maybe = None;
        self.maybe = <index>; items = <list>; self.items = <list>[:12]; self.late = <float>;
        items = items[-9:] + [<int> % 9]; self.recent.append(<int> % 7); self.items.sort();
        self.table[<index>] = <int> % 9; self.table.pop(<index>, 0); self.seen.add(<int> % 64);
        self.seen.discard(<int> % 64); self.seen = <set>; self.rng.shuffle(self.items);
        self.k = self.items[<int>]; self.k = self.table[<index>]; self.x = 1 / int(<int>)""",
}
RULES = {name: [rule.strip() for rule in text.split(";")] for name, text in GRAMMAR.items()}
PROGRAM = """
class Generated:
    def __init__(self):
        self.rng = np.random.default_rng(1)
        self.t, self.k, self.x, self.either, self.maybe = 0, 2, 0.3, 1, None
        self.a, self.c, self.m = self.rng.random(6), np.arange(6) % 3, self.rng.random((6, 6))
        self.items, self.table, self.seen, self.recent = [3, 1], {{}}, set(), deque(maxlen=4)

    def step(self, by):
        self.t += 1
        return self.t % 7 + by

    def act(self, outcome):
        self.t += 1
        i, j, x, a, items = self.t % 5, 1, 0.25, self.rng.random(6), [self.k]
{body}
        self.locals = i, j, x, a, items
        return 0
"""


def phrase(dice, name, depth=3):
    rules = [rule for rule in RULES[name] if depth > 0 or not re.search(r"<\w+>", rule)]
    return re.sub(r"<(\w+)>", lambda m: f"({phrase(dice, m[1], depth - 1)})", dice.choice(rules))


def block(dice, length, depth=0, in_loop=False):
    def inner(loop=in_loop):
        return textwrap.indent(block(dice, dice.randint(1, 3), depth + 1, loop), "    ")

    def statement():
        test, turns = phrase(dice, "bool", 2), f"turns_{depth}"
        match dice.randrange(10) if depth < 2 else None:
            case 0:
                return f"if {test}:\n{inner()}\nelse:\n{inner()}"
            case 1:
                return f"for i in {phrase(dice, 'list', 1)}[:4]:\n{inner(True)}\nelse:\n{inner()}"
            case 2:
                return f"{turns} = 0\nwhile ({turns} := {turns} + 1) < 4 and {test}:\n{inner(True)}"
            case 3:
                way_out = dice.choice(["break", "continue"]) if in_loop else "return 0"
                return f"if self.rng.random() < 0.3 and {test}:\n    {way_out}"
        return phrase(dice, "statement")

    return "\n".join(statement() for _ in range(length))


def error_of(act):
    try:
        act()
    except Exception as error:  # noqa: BLE001 - whatever it is, both must raise it
        return type(error)
    return None


@pytest.mark.parametrize("seed", range(int(os.environ.get("CRN_PROGRAMS", "2"))))
def test_a_random_program_gives_pythons_numbers_and_errors(load, twins, seed):
    source = PROGRAM.format(body=textwrap.indent(block(random.Random(seed), 5), " " * 8))
    pair = twins(load(source).Generated)
    for _ in range(60):
        expected, found = error_of(pair.act_plain), error_of(pair.act_compiled)
        if found is CompileError:
            pytest.skip(f"refused, which is never a wrong number: {pair.machine.error}")
        assert (found, pair.differences()) == (expected, {}), source
