"""The array engine beside Covasim: python benchmarks/speed.py [town] [scale] [million] [start]

Every measurement is made in a new process, after a short run that loads the compiled code. CPU time includes building
the town. Needs the `benchmark` extra.
"""

import json
import os
import platform
import resource
import statistics
import subprocess
import sys
import time

SEEDS = range(1001, 1013)


def twohop_run(seed, settings):
    import twohop

    twohop.run(settings={"world.population": 4000, "days": 25, "testing.budget": 5})
    cpu, wall = time.process_time(), time.perf_counter()
    summary = twohop.run(settings=settings, seed=seed).summary
    figures = {name: summary[name] for name in ("population", "days", "total_infected", "contained")}
    return figures | {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}


def covasim_run(seed, settings):
    import covasim

    def simulate(population, days):
        testing = covasim.test_prob(symp_prob=0.2, asymp_prob=0.0025, start_day=12)
        tracing = covasim.contact_tracing(trace_probs=0.8, start_day=12)
        options = {"pop_size": population, "pop_type": "hybrid", "pop_infected": 10, "n_days": days, "rand_seed": seed}
        simulation = covasim.Sim(options, interventions=[testing, tracing], verbose=0)
        simulation.initialize()
        # Unlike twohop's, Covasim's time leaves out building the population.
        cpu = time.process_time()
        simulation.run()
        return {"days": days + 1, "cpu": time.process_time() - cpu}

    simulate(2000, 25)
    return simulate(50_000, 99)


def measure(kind, seed, settings=None, threads=1):
    environment = os.environ | {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--one", json.dumps([kind, seed, settings])]
    return json.loads(subprocess.check_output(command, env=environment, text=True).splitlines()[-1])


def per_day(runs):
    return [1000 * run["cpu"] / run["days"] for run in runs]


def spread(values, unit):
    return f"{statistics.median(values):.3g} {unit} ({min(values):.3g} to {max(values):.3g}, n = {len(values)})"


def scaled(population, **more):
    return {
        "world.population": population,
        "world.initial_cases": population // 5000,
        "testing.budget": population // 400,
    } | more


def town():
    # In turns, so that both meet the same changes in the machine's speed.
    peer, runs = [], []
    for seed in SEEDS:
        runs.append(measure("twohop", seed))
        if seed % 2:
            peer.append(measure("covasim", seed))
    print(f"Covasim: {spread(per_day(peer), 'ms a day')}, {max(run['megabytes'] for run in peer):.0f} MB")
    # An outbreak just over the threshold would flatter the figure for one that escapes.
    for label, chosen in (
        ("contained", [run for run in runs if run["contained"]]),
        ("escaped to over 20,000", [run for run in runs if run["total_infected"] > 20_000]),
    ):
        speed = statistics.median(per_day(peer)) / statistics.median(per_day(chosen))
        memory = max(run["megabytes"] for run in chosen)
        print(
            f"2ct, {label}: {spread(per_day(chosen), 'ms a day')}, {speed:.1f} times Covasim's speed, {memory:.0f} MB"
        )


def describe(run):
    return (
        f"{run['population']:,} people, {run['days']} days, {run['total_infected']:,} infected: "
        f"{run['wall']:.2f} s, {run['cpu']:.2f} s of CPU, {run['megabytes']:.0f} MB"
    )


def scale():
    # Many first cases, and the mean of several seeds, so that the outbreak takes the same course at both sizes.
    small, large = (scaled(size, days=40) | {"world.initial_cases": size // 1000} for size in (50_000, 500_000))
    towns, cities = [], []
    for seed in SEEDS[:9]:
        towns.append(measure("twohop", seed, small))
        if seed % 3 == 1:
            cities.append(measure("twohop", seed, large))
    for name in ("total_infected", "cpu"):
        of_town, of_city = (statistics.mean(run[name] for run in runs) for runs in (towns, cities))
        print(f"{name}: {of_town:.5g} among 50,000, {of_city:.5g} among 500,000, {of_city / of_town:.1f} times")
    # Cases who stay ill for years keep the run going.
    lasting = {"disease.asymptomatic_to_recovery": [100, 100], "disease.symptoms_to_recovery": [100, 100]}
    for days in (100, 1000):
        print(describe(measure("twohop", 1, lasting | {"testing.budget": 30, "days": days})))


def million():
    print(describe(measure("twohop", 1, scaled(1_000_000), threads=os.cpu_count())))


def start():
    program = "import time, twohop; twohop.run(settings={'days': 1, 'testing.start_day': 0}); print(time.time())"
    seconds = []
    for _ in range(6):
        began = time.time()
        seconds.append(float(subprocess.check_output([sys.executable, "-c", program])) - began)
    print(f"from starting a process to the result of one day of 2ct: {spread(seconds[1:], 's')}")
    seconds = []
    for _ in range(6):
        began = time.time()
        subprocess.check_output([sys.executable, "-m", "twohop", "--help"])
        seconds.append(time.time() - began)
    print(f"twohop --help: {spread(seconds[1:], 's')}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        kind, seed, settings = json.loads(sys.argv[2])
        figures = (twohop_run if kind == "twohop" else covasim_run)(seed, settings)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(json.dumps(figures | {"megabytes": peak}))
    else:
        print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
        parts = {part.__name__: part for part in (town, scale, million, start)}
        for name in sys.argv[1:] or parts:
            parts[name]()
