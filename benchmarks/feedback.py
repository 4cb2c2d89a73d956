"""`Feedback` with default settings, against the deep reinforcement learning of a published paper.

Each rule is scored outside ecosim, on 20,000 runs of the paper's equations. Their best policies
earned 68.75 and 49.44, by a count that leaves out the last year.
"""

import time

import ecosim as es
from benchmarks import three_species
from benchmarks.harness import note

RUNS = 20_000
TARGETS = {False: 70.5, True: 52.5}


def main():
    for declining, target in TARGETS.items():
        for seed in range(3):
            start = time.process_time()
            feedback = es.Feedback(three_species.YEARS, discount=0, seed=seed)
            best = feedback.solve(three_species.web(declining))
            took = time.process_time() - start
            returns = three_species.returns(best.policy, declining, RUNS, seed)
            mean, error = returns.mean(), returns.std() / RUNS**0.5
            text = (
                f"{mean:.2f} ± {error:.2f} (target: {target}), reported as {best.value:.2f}, in "
                f"{took:.1f} s of CPU"
            )
            case = "declining growth" if declining else "steady growth"
            note(f"Three species, {case}, seed {seed}", text, best.converged and mean >= target)


if __name__ == "__main__":
    main()
