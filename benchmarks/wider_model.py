"""What the wider model costs: the speed under SINR, and the memory of a result."""

import tracemalloc

from engine import best_rates, evaluation

import crn_env


def memory_a_run(runs=20_000):
    """The peak, in bytes, while a result with the most checkpoints is gathered."""
    crn_env.evaluate("random", "uniform", runs=1, max_cycles=300)
    tracemalloc.start()
    crn_env.evaluate("random", "uniform", runs=runs, max_cycles=300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / runs


def main():
    jobs = {
        f"cdj under SINR, {fading} fading": evaluation(
            20, propagation=crn_env.SINR.random_links(8, 4, fading=fading)
        )
        for fading in ("rayleigh", "rician")
    }
    for su in ("random", "quietest+modes", "selfish-thompson+modes"):
        jobs[f"{su} on uav, N=8, J=4"] = evaluation(5, su=su, problem="uav", N=8, J=4)
    for name, rate in best_rates(**jobs).items():
        print(f"{name}: {rate:,.0f} slots/s")
    print(f"peak memory: {memory_a_run() / 1e3:.1f} kB a run")


if __name__ == "__main__":
    main()
