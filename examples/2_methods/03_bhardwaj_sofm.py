"""
Which unit fired? Bhardwaj's self-organising map
================================================

Bhardwaj, Manish and Arora (2012) sort MUAPs into motor units by clustering their waveforms. They
use a self-organising feature map (SOFM), and refine it with learning vector quantization (LVQ).
We follow their steps on a simulated recording with four units.
"""

# %%
# Cut out the waveforms
# ---------------------
# A segmenter gives one row of samples for each peak. Several shapes recur among them.

import matplotlib.pyplot as plt
import numpy as np

from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer
from skmuap.metrics import compare_decompositions
from skmuap.neural_network import SOFM, SOFMLVQ
from skmuap.plotting import plot_templates, unit_color
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

recording, truth = make_recording(duration_s=5, n_units=4, random_state=0)
(segments,) = PeakSegmenter().transform(EMGFilter().transform([recording]))
waveforms = segments.waveforms
time_ms = 1000 * np.arange(waveforms.shape[1]) / recording.fs

_, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.plot(time_ms, waveforms.T, color="black", lw=0.4, alpha=0.3)
ax.set(title=f"{len(waveforms)} simulated waveforms", xlabel="Time (ms)", ylabel="µV")

# %%
# Train the map
# -------------
# The map is a line of eight *nodes*, each a waveform. Every sample pulls its nearest node towards
# itself, so nodes come to resemble the common shapes. A node that wins nothing stays flat.

nodes = SOFM(n_nodes=8).fit(waveforms).weights_

figure, axes = plt.subplots(2, 4, figsize=(9, 4), sharex=True, sharey=True, layout="constrained")
for index, (node, ax) in enumerate(zip(nodes, axes.flat, strict=True)):
    ax.plot(time_ms, node, color="black")
    ax.set_title(f"Node {index + 1}")
figure.suptitle("The SOFM's nodes (simulated)")
figure.supxlabel("Time (ms)")
figure.supylabel("µV")

# %%
# Refine it, and reject what does not fit
# ---------------------------------------
# LVQ pushes neighbouring nodes apart. A waveform then joins its nearest node only if it is close
# enough. The rest get the label -1; many of them are superpositions of two MUAPs. The small fifth
# cluster comes from further away than the four near units.

labels = SOFMLVQ().fit_predict(waveforms)
clusters = np.unique(labels)

figure, axes = plt.subplots(1, len(clusters), figsize=(10, 2.8), sharey=True, layout="constrained")
for cluster, ax in zip(clusters, axes, strict=True):
    members = waveforms[labels == cluster]
    color, name = ("grey", "Rejected") if cluster < 0 else (unit_color(cluster), "Cluster")
    ax.plot(time_ms, members.T, color=color, lw=0.4)
    ax.set(title=f"{name} (n={len(members)})", xlabel="Time (ms)")
axes[0].set_ylabel("µV (simulated)")

# %%
# As a pipeline step
# ------------------
# ``ClusterDecomposer.as_published()`` does just that for each recording. ``ClusterDecomposer()``
# adds steps of ours: it aligns the waveforms, splits and merges clusters, and resolves
# superpositions. An accuracy of 1 means that no firing is missed, and none is false.

decomposers = {
    "As published": ClusterDecomposer.as_published(),
    "With our additions": ClusterDecomposer(),
}
for name, decomposer in decomposers.items():
    units = decomposer.decompose(segments)
    accuracy = compare_decompositions(truth, units)["accuracy"].mean()
    print(f"{name}: {units.n_units} units, accuracy {accuracy:.2f} (simulated)")
plot_templates(units)[0].figure.suptitle("With our additions (simulated)")
plt.show()
