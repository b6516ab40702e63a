"""Compare two pipelines, and test the better one against chance. The cohort is simulated."""

from skmuap.datasets import make_cohort
from skmuap.model_selection import compare, evaluate, permutation_test
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline

cohort = make_cohort(n_subjects=4, n_recordings=2, duration_s=2, random_state=0)
data = cohort.data, cohort.target, cohort.groups
ours = evaluate(make_diagnosis_pipeline(), *data)
theirs = evaluate(make_dominant_muap_pipeline(), *data)
print(compare(ours, theirs).round(3))
print(permutation_test(make_diagnosis_pipeline(), *data, n_permutations=19))
