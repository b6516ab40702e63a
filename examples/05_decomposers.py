"""The three decomposers on one simulated recording, and a closer look at the best."""

import matplotlib.pyplot as plt

from skmuap import plotting
from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.feature_extraction import measure_units
from skmuap.metrics import compare_decompositions
from skmuap.preprocessing import EMGFilter

recording, truth = make_recording(duration_s=6, n_units=4, random_state=0)
recording = EMGFilter().transform([recording])[0]
for decomposer in (ClusterDecomposer(), FuzzyDecomposer(), TemplateDecomposer()):
    units = decomposer.decompose(recording)
    accuracy = compare_decompositions(truth, units)["accuracy"].mean()
    print(f"{decomposer}: {units.n_units} units, mean accuracy {accuracy:.2f} (simulated)")
print(measure_units(units).round(2).T)

figure = plt.figure(figsize=(10, 5.5), layout="constrained")
figure.suptitle("A simulated recording and its motor units")
top, bottom = figure.subfigures(2, height_ratios=[3, 2])
plotting.plot_reconstruction(units, start_s=1, end_s=1.4, ax=top.subplots())
for unit, ax in enumerate(bottom.subplots(1, 4)):
    plotting.plot_template(units, unit, ax=ax)

plotting.plot_raster(units)
plotting.plot_firing_rates(units)
plotting.plot_dominant_muap(units)
plotting.plot_memberships()
plt.show()
