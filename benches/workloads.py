"""The programs that compare.py measures, and what it asks of the files beside it."""
from collections.abc import Callable
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"

PRELUDE = """type O : *
const o : O
const s : O -> O
const g : O -> O -> O
const bind : O -> (O -> O) -> O
const keep : forall a. Code a (O -> O) -> O
"""


def example(name: str) -> str:
    """The declarations of an example, without its commands."""
    return (EXAMPLES / name).read_text(encoding="utf-8").split("\n#")[0] + "\n"


def every_phase(term: str) -> str:
    return f"{PRELUDE}def t = {term}\n#check t\n#normalize t\n#eval t\n#assert t === {term}\n"


def nest(opening: str, middle: str, n: int) -> str:
    return opening * n + middle + ")" * n


def declarations(n: int) -> str:
    return PRELUDE + "def d0 = o\n" + "".join(f"def d{i + 1} = s d{i}\n" for i in range(n))


def let_chain(n: int) -> str:
    return every_phase("let x0 = 0 in " + "".join(f"let x{i + 1} = x{i} + 1 in " for i in range(n)) + f"x{n}")


def persisted(n: int, step: str) -> str:
    return every_phase("/\\a. \\y : O. " + "quote a " * n + "%a " * n + "(\\x : O. " + nest(step, "x", n) + ")")


def nat_sum(n: int) -> str:
    names = [f"x{i}" for i in range(n)]
    sides = (f"({' '.join(names)} : Nat) -> Vector ({' + '.join(order)})" for order in (names, names[::-1]))
    return "#assert " + " === ".join(sides) + "\n"


def vadd(n: int) -> str:
    ones = "def rec ones (n : Nat) : Vector n = if n == 0 then [] else cons 1 (ones (n - 1))\n"
    return example("vadd.lmd") + ones + f"#eval head (run (vadd {n}) (ones {n}) (ones {n}))\n"


SCALING: dict[str, Callable[[int], str]] = {
    "declarations": declarations,
    "`let` chain": let_chain,
    "binders, each using the outermost": lambda n: every_phase("\\x : O. " + nest("bind x (\\y. ", "x", n)),
    "quotes, then as many splices": lambda n: every_phase(
        "/\\a. \\c : " + "Code a " * n + "O. " + "quote a " * n + "~" * n + "c"
    ),
    "quotes and splices in turn": lambda n: every_phase("/\\a. " + nest("quote a ~(", "quote a o", n)),
    "applied stage": lambda n: every_phase("/\\b. (/\\a. \\x : O. quote a x) @(" + "b " * n + ")"),
    "nested Λ applications": lambda n: every_phase("/\\a. " + "(/\\a. " * n + "quote a o" + ") @a" * n),
    "nested `run`": lambda n: every_phase("run (/\\a. quote a (" * n + "1" + "))" * n),
    "`%` around a closed function": lambda n: persisted(n, "s ("),
    "`%` around an open function": lambda n: persisted(n, "g y ("),
    "`%` and λ in turn": lambda n: every_phase("/\\a. \\y : O. " + nest("keep @a (quote a %a \\x : O. ", "y", n)),
    "vector literal": lambda n: every_phase(f"[{', '.join(map(str, range(n)))}]"),
    "`cons` with implicit sizes": lambda n: every_phase("\\(n : Nat) (v : Vector n). " + nest("cons 1 (", "v", n)),
    "sum of `Nat` variables": nat_sum,
    "generate and run `vadd`": vadd,
}


# By file and name, two terms that are equal.
Claims = dict[str, dict[str, tuple[str, str]]]

# The peer is Haskell.
ENCODED: Claims = {
    "general": {
        "parity": ("parity", "yes"),
        "paths": ("paths", "paths'"),
        "reverse": ("\\a b : O. reverse (items a b)", "\\a b. reverse (items' a b)"),
    },
    "encodings": {
        "predecessor": ("countDown", "countUp"),
        "registers": ("rotations", "rotations'"),
        "pipeline": ("pipeline", "plain"),
        "state": ("ticks", "ticks'"),
        "tower": ("tower", "tower'"),
    },
}

# The peer is Coq, which reads the same text but for λ and the names of the list's constructors.
REFLECTED: Claims = {
    "reflect": {
        "peano": ("even (fact ten) true", "true"),
        "binary": ("up (mul five hundred) One One", "down (mul five hundred) One"),
        "pigeons": ("valid (mul (S five) three) (pigeons (S five) three) Nil", "true"),
        "open": ("\\x y : N. reverse (reverse (items x y))", "\\x y : N. items x y"),
    },
    "programs": {
        "sort": ("sort sixteen before (words sixteen)", "ascending sixteen"),
        "tree": ("inOrder (foldr (insert before) Leaf (words sixteen)) Nil", "ascending sixteen"),
        "queens": ("length (queens nine nine)", "mul (S ten) (mul two sixteen)"),
        "combinators": ("power two (add sixteen four)", "power four ten"),
        "expand": ("\\x y : N. expand (copies (add sixteen two) x y)", "\\x y : N. expand' (copies (add sixteen two) x y)"),
    },
}

# Declarations, and a term to normalize.
NORMALIZING: dict[str, tuple[str, str]] = {
    "`power 10000` under a quote": (example("power.lmd"), "specialize 10000"),
    "`vadd 1000` under a quote": (example("vadd.lmd"), "vadd 1000"),
    "`fib 30` by `fix`": ("def rec fib (n : Int) : Int = if n < 2 then n else fib (n - 1) + fib (n - 2)", "fib 30"),
    "a tail loop of 10⁷ steps on two numbers": (
        "def rec loop (k sum : Nat) : Nat = if k == 0 then sum else loop (k - 1) (sum + k)",
        "loop 10000000 0",
    ),
}


def doubling_chains(length: int) -> str:
    """Two chains of functions and two of values, in which each definition uses the last twice."""
    text = PRELUDE
    for f, v in ("fv", "hw"):
        text += f"def {f}0 (x : O) = s x\ndef {v}0 = o\n"
        for i in range(length):
            text += f"def {f}{i + 1} (x : O) = {f}{i} ({f}{i} x)\ndef {v}{i + 1} = g {v}{i} {v}{i}\n"
    return text + f"#assert f{length} === h{length}\n#assert v{length} === w{length}\n"


WEIGHTS = f"[{', '.join(str(2 + i % 7) for i in range(64))}]"

STAGING_PRELUDE = (
    example("power.lmd")
    + example("dot.lmd")
    + f"""
def rec plainPower (n : Nat) (x : Int) : Int = if n == 0 then 1 else x * plainPower (n - 1) x
def rec plainDot {{n : Nat}} (w v : Vector n) : Int =
  if n == 0 then 0 else head w * head v + plainDot (tail w) (tail v)
def weights = {WEIGHTS}
def rec repeat (times : Nat) (work : Int -> Int) : Int =
  if times == 0 then 0 else let result = work 2 in repeat (times - 1) work
"""
)

# The plain function and the generator, each with the argument to call it on.
STAGING: dict[str, tuple[str, str, str]] = {
    "`power 30`": ("plainPower 30", "run (specialize 30)", "x"),
    "dot product, 64 weights": ("plainDot weights", "run (filter weights)", "weights"),
}


def calls(function: str, argument: str, times: int) -> str:
    return f"{STAGING_PRELUDE}#eval let f = {function} in repeat {times} (\\x. f {argument})\n"


def generations(generator: str, times: int) -> str:
    return f"{STAGING_PRELUDE}#eval repeat {times} (\\x. let f = {generator} in x)\n"


GARBAGE_LOOP = """
def rec loop (i : Nat) (v : Vector 2) : Int = if i == 0 then head v else loop (i - 1) [toInt i, head v]
#eval loop 100000000 [0, 0]
"""
