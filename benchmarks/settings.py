"""Which policies survive which setting: the table in docs/settings.md."""

import crn_env

RUNS, SLOTS = 50, 60_000
P = crn_env.parallel_env().scenario.p

SETTINGS = {
    "none": {},
    "Markov": {"occupancy": crn_env.Markov(correlation=0.9)},
    "`p` reversed": {"occupancy": crn_env.Bernoulli(changes={20_000: P[::-1]})},
    "false alarms": {"false_alarm": 0.1},
    "misses": {"miss": 0.1},
    "2 join": {"presence": [(6, 20_000), (7, 20_000)]},
    "2 leave": {"presence": [(6, 0, 20_000), (7, 0, 20_000)]},
}
POLICIES = [
    *({"name": name} for name in ("random", "oracle", "cdj", "cnj", "cuj")),
    {"name": "cdj", "epoch": 30_000},
    *({"name": name} for name in ("musical-chairs", "mctopm", "selfish-thompson", "minimax")),
    {"name": "minimax", "epoch": 30_000},
    {"name": "keyed-chairs"},
    {"name": "growing-chairs"},
]


def tails_of(su, setting):
    # CUJ's estimate of J holds only for its own jammers.
    jammer = "uncoordinated" if su["name"] == "cuj" else "uniform"
    return crn_env.evaluate(su, jammer, runs=RUNS, max_cycles=SLOTS, **setting).tail_throughput


def main():
    print("| Policy |", " | ".join(SETTINGS), "|\n|---|" + "--:|" * len(SETTINGS))
    widest = 0.0
    for su in POLICIES:
        tails = [tails_of(su, setting) for setting in SETTINGS.values()]
        widest = max(widest, *(tail.std(ddof=1) / tail.size**0.5 for tail in tails))
        label = f"`{su['name']}`" + (", in epochs" if "epoch" in su else "")
        print(f"| {label} |", " | ".join(f"{tail.mean():.2f}" for tail in tails), "|", flush=True)
    print(f"\nLargest standard error: {widest:.3f}")


if __name__ == "__main__":
    main()
