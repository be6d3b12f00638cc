#!/usr/bin/env python3
"""Whole-process measurements on one core, as Markdown tables. It builds lmd and installs its peers.

usage: benches/compare.py [--signature tslf.lmd[.xz]] [--only SECTION ...] [--runs N]

Kontroli's copy of the signature, tslf.dk[.xz], must lie beside the one given.
"""
import argparse
import lzma
import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import editor
import workloads

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "compare"
LMD = ROOT / "target" / "release" / "lmd"
NORMALIZE = ROOT / "target" / "release" / "examples" / "normalize"
STEPS = NORMALIZE.with_name("steps")
EXECUTE = ROOT / "benches" / "execute"
CHURCH = ROOT / "benches" / "church.lmd"

Command = list[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.megabytes:.0f} MB"

    def ratios(self, other: "Cost") -> str:
        return f"{self.seconds / other.seconds:.3g} | {self.megabytes / other.megabytes:.3g}"


def run_once(command: Command) -> Cost:
    # The peak is taken by time(1): a child of this script would inherit the script's own.
    started = time.perf_counter()
    timed: Command = ["/usr/bin/time", "-f", "%M", *command]
    done = subprocess.run(timed, cwd=WORK, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    seconds = time.perf_counter() - started
    if done.returncode != 0:
        sys.exit(f"{command} failed:\n{done.stderr[-2000:]}")
    return Cost(seconds, int(done.stderr.split()[-1]) / 1024)


def best(runs: int, *commands: Command) -> list[Cost]:
    """The fastest run of each command. They take turns, so that noise meets them alike."""
    rounds = [[run_once(command) for command in commands] for _ in range(runs)]
    return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds)]


def lmd_on(name: str, text: str) -> Command:
    (WORK / name).write_text(text, encoding="utf-8")
    return [LMD, "run", name]


def install_debian(program: str, package: str) -> None:
    if not shutil.which(program):
        sudo = [] if os.geteuid() == 0 else ["sudo"]
        subprocess.run([*sudo, "apt-get", "update", "-qq"], check=True)
        subprocess.run([*sudo, "apt-get", "install", "-y", "-qq", package], check=True)


def header(*columns: str) -> None:
    print("\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def haskell(name: str) -> Path:
    install_debian("ghc", "ghc")
    source, peer = ROOT / "benches" / "peers" / f"{name}.hs", WORK / name.lower()
    subprocess.run(["ghc", "-v0", "-O2", "-rtsopts", f"-i{source.parent}", "-outputdir", WORK / f"ghc-{name}", "-o", peer, source], check=True)
    return peer


def asserting(library: Path, claim: str) -> Command:
    return lmd_on("claim.lmd", f"{library.read_text(encoding='utf-8')}#assert {claim}\n")


def qed(library: str, sides: tuple[str, str]) -> Cost:
    """The time of the `Qed` alone, and what the proof adds to the peak memory of coqc."""
    left, right = (re.sub(r"\\(.*?)\.", r"fun \1 =>", side).replace("Nil", "nil") for side in sides)
    (WORK / "library.v").write_text(library, encoding="utf-8")
    proof = f"Goal ({left}) = ({right}). vm_cast_no_check (eq_refl ({right})). Time Qed.\n"
    (WORK / "claim.v").write_text(library + proof, encoding="utf-8")
    # Coq compares results on the system's stack.
    whole = run_once(["sh", "-c", "ulimit -s unlimited; exec coqc claim.v >qed.txt"])
    seconds = float((WORK / "qed.txt").read_text(encoding="utf-8").split("transaction in ")[1].split()[0])
    return Cost(seconds, whole.megabytes - run_once(["coqc", "library.v"]).megabytes)


def reflection(options: argparse.Namespace) -> None:
    install_debian("coqc", "coq")
    header("Workload", "lambda-md", "Coq's `Qed`", "Time ratio", "Memory ratio")
    for file, claims in workloads.REFLECTED.items():
        library = (ROOT / "benches" / "peers" / f"{file.title()}.v").read_text(encoding="utf-8")
        for name, sides in claims.items():
            ours = asserting(ROOT / "benches" / f"{file}.lmd", " === ".join(sides))
            rounds = [(run_once(ours), qed(library, sides)) for _ in range(options.runs)]
            own, theirs = (min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds))
            row(f"`{name}`", own, theirs, own.ratios(theirs))


def closures(options: argparse.Namespace) -> None:
    def compare(label: str, ours: Command, peer: Command) -> None:
        own, theirs = best(options.runs, ours, [*peer, "+RTS", "-A1G"])
        row(label, own, theirs, own.ratios(theirs))

    church = haskell("Church")
    header("Workload", "lambda-md", "Haskell closures", "Time ratio", "Memory ratio")
    for file, claims in workloads.ENCODED.items():
        peer = haskell(file.title())
        for name, sides in claims.items():
            compare(f"`{name}`", asserting(ROOT / "benches" / f"{file}.lmd", " === ".join(sides)), [peer, name])
    compare("tell `num10M` from its successor", asserting(CHURCH, "num10M =/= next num10M'"), [church, "unequal", "num10M"])
    names = ["num5M", "num10M", "tree2M", "tree8M"]
    for name in names:
        compare(f"normalize `{name}`", [NORMALIZE, CHURCH, name], [church, "normalize", name])
    for name in names:
        compare(f"convert `{name}`", asserting(CHURCH, f"{name} === {name}'"), [church, "equal", name])


def shortcuts(options: argparse.Namespace) -> None:
    """How many times as long each comparison takes with one shortcut off."""
    names = ("memo", "guesses", "hiding", "sharing")
    church = {"church": {name: (name, f"{name}'") for name in ("num10M", "tree8M")}}
    header("Workload", *(f"Without {name}" for name in names))
    for file, claims in (workloads.REFLECTED | workloads.ENCODED | church).items():
        for claim, sides in claims.items():
            tuned: Command = [NORMALIZE, ROOT / "benches" / f"{file}.lmd", *sides]

            def slowdown(name: str) -> str:
                without: Command = ["env", f"LMD_WITHOUT={name}", *tuned]
                if subprocess.run(without, capture_output=True).returncode != 0:
                    return "`limit`"
                slow, fast = best(options.runs, without, ["env", *tuned])
                return f"{slow.seconds / fast.seconds:.2f}"

            row(f"`{claim}`", *map(slowdown, names))


def normalizing(options: argparse.Namespace) -> None:
    header("Normalize", "Cost")
    for name, (library, term) in workloads.NORMALIZING.items():
        (WORK / "library.lmd").write_text(library, encoding="utf-8")
        row(name, *best(options.runs, [NORMALIZE, "library.lmd", term]))


def stepwise(options: argparse.Namespace) -> None:
    def cost(*words: str) -> Cost:
        """The time is the program's own figure, which leaves out declaring the function."""
        runs = [subprocess.run([STEPS, *words], capture_output=True, check=True) for _ in range(options.runs)]
        return Cost(min(float(done.stdout) for done in runs), run_once([STEPS, *words]).megabytes)

    header("A kernel call a step", "100,000", "Time against 10,000", "Memory", "Time against one check", "Memory")
    for name in ("binders", "arguments", "telescope"):
        small, large, whole = cost(name, "10000", "steps"), cost(name, "100000", "steps"), cost(name, "100000", "whole")
        row(name, large, large.ratios(small), large.ratios(whole))


def unpack(path: Path, name: str) -> str:
    data = path.read_bytes()
    (WORK / name).write_bytes(lzma.decompress(data) if path.suffix == ".xz" else data)
    return name


def signature(options: argparse.Namespace) -> None:
    ours: Path | None = options.signature
    theirs = ours and ours.with_name(ours.name.replace(".lmd", ".dk"))
    if not (ours and theirs and ours.is_file() and theirs.is_file()):
        print("\nSkipped the large LF signature: give its path with --signature, with the .dk file beside it.")
        return
    kocheck = shutil.which("kocheck") or WORK / "bin" / "kocheck"
    if not Path(kocheck).exists():
        subprocess.run(["cargo", "install", "--quiet", "--root", WORK, "kocheck"], check=True)
    own, peer = best(options.runs, [LMD, "check", unpack(ours, "large.lmd")], [kocheck, unpack(theirs, "large.dk")])
    header("Workload", "lambda-md", "Kontroli", "Time ratio", "Memory ratio")
    row(f"check `{ours.name.split('.')[0]}`", own, peer, own.ratios(peer))


def scaling(options: argparse.Namespace) -> None:
    header("Workload", "Size 10,000", "Size 100,000", "Time ratio", "Memory ratio")
    for name, program in workloads.SCALING.items():
        small, large = best(options.runs, lmd_on("small.lmd", program(10_000)), lmd_on("large.lmd", program(100_000)))
        row(name, small, large, large.ratios(small))
    header("Workload", "Cost")
    row("check and compare chains of 60 doubling definitions", *best(options.runs, lmd_on("chains.lmd", workloads.doubling_chains(60))))


def staging(options: argparse.Namespace) -> None:
    calls, generations = 100_000, 2_000
    header("Function", "Plain call", "Specialized call", "Speed-up", "Generating", "Calls that repay it")
    for name, (plain, generator, argument) in workloads.STAGING.items():
        costs = best(
            options.runs,
            lmd_on("plain.lmd", workloads.calls(plain, argument, calls)),
            lmd_on("special.lmd", workloads.calls(generator, argument, calls)),
            lmd_on("generate.lmd", workloads.generations(generator, generations)),
        )
        slow, fast, making = (1e6 * cost.seconds / count for cost, count in zip(costs, (calls, calls, generations)))
        row(name, f"{slow:.2f} µs", f"{fast:.2f} µs", f"{slow / fast:.1f}", f"{making:.0f} µs", f"{making / (slow - fast):.0f}")
    header("Workload", "Cost")
    row("10⁸ tail calls, each building a vector", *best(1, lmd_on("loop.lmd", workloads.GARBAGE_LOOP)))


def execute(options: argparse.Namespace) -> None:
    install_debian("ocamlopt", "ocaml-nox")
    header("Program", "lambda-md", "Peer", "Its cost", "Time ratio")
    peers = {"fir": ("rs", "rustc -O")} | {path.stem: ("ml", "ocamlopt") for path in sorted(EXECUTE.glob("*.ml"))}
    for name, (extension, compiler) in peers.items():
        shutil.copy(EXECUTE / f"{name}.{extension}", WORK)
        subprocess.run([*compiler.split(), f"{name}.{extension}", "-o", name], cwd=WORK, check=True)
        ours: Command = [LMD, "run", EXECUTE / f"{name}.lmd"]
        own, peer = best(options.runs, ours, [WORK / name])
        row(f"`{name}`", own, f"`{compiler}`", peer, f"{own.seconds / peer.seconds:.2f}")


def language_server(options: argparse.Namespace) -> None:
    full, edit = min(editor.measure(LMD, 5_000) for _ in range(options.runs))
    header("File", "Full check", "Edit near the end", "Ratio")
    row("5,000 items", f"{1e3 * full:.0f} ms", f"{1e3 * edit:.1f} ms", f"{edit / full:.3f}")


def main() -> None:
    sections = {section.__name__: section for section in (reflection, closures, shortcuts, normalizing, stepwise, signature, scaling, staging, execute, language_server)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--signature", type=Path, help="the large LF signature")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    build = ["cargo", "build", "--quiet", "--release", "--bin", "lmd", "--example", "normalize", "--example", "steps"]
    subprocess.run([*build, "--target-dir", ROOT / "target"], cwd=ROOT, check=True)
    install_debian("/usr/bin/time", "time")
    WORK.mkdir(exist_ok=True)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in options.only:
        sections[name](options)


if __name__ == "__main__":
    main()
