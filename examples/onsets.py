"""Finds when two new kinds of hit set in, and plots them: python examples/onsets.py onsets.png"""

import sys

import matplotlib.pyplot as plt
import mixseq
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter

# Friction all along; cracks from about 10:40, and fibres that break from about 11:25.
random = np.random.default_rng(0)
minutes = np.sort(random.uniform(0, 120, 3000))
cracks = 2 / (1 + np.exp((44 - minutes) / 3))
fibres = 3 / (1 + np.exp((85 - minutes) / 0.5))
rates = np.column_stack([np.ones_like(minutes), cracks, fibres])
kinds = [random.choice(3, p=rate / rate.sum()) for rate in rates]
centres = np.array([[45, 120], [60, 220], [78, 380]])
X = pd.DataFrame(random.normal(centres[kinds], [4, 25]), columns=["amplitude", "frequency"])
times = pd.Timestamp("2024-01-31 10:00") + pd.to_timedelta(minutes, "min")

found = mixseq.onsets(X, times)
print(found)

figure, (above, below) = plt.subplots(2, sharex=True, figsize=(9, 6), layout="constrained")
proportions = found.model.proportions_at(times)
clusters = {onset.kind: onset.clusters for onset in found.onsets}
clusters[0] = sorted(set(range(proportions.shape[1])).difference(*clusters.values()))
for kind in sorted(clusters):
    own = found.kinds == kind
    above.scatter(times[own], X.amplitude[own], s=5, color=f"C{kind}")
    below.plot(times, proportions[:, clusters[kind]].sum(axis=1), label=f"kind {kind + 1}")
for onset in found.onsets:
    for axes in (above, below):
        axes.axvspan(*onset.interval, color="0.85", zorder=0)
        axes.axvline(onset.time, color="0.2", linewidth=1)
above.set(title="Onsets, with their 95% intervals", ylabel="Amplitude (dB)")
below.set(ylabel="Share of the hits")
below.xaxis.set_major_formatter(DateFormatter("%H:%M"))
below.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "onsets.png")
