"""The library's messages, in the words of the command line."""

import re

_AS_FLAGS = [
    (r"on_error='skip'", "--skip-bad-files"),
    (r"download_if_missing=True", "--download"),
    (r"\bdata_home=", "--data-home"),
    (r"\b(n2001|mendeley)=", r"--\1"),
    (r"numbered_per_class=True", "--numbered-per-class"),
    (r"(skmuap\.)?(set_config|config_context)\(max_samples=[^)]*\)", "--max-samples"),
    (r"\bcv\b=?(?=\d)|^cv ", "--folds "),
    (r"\bn_splits=", "--folds "),
    (r"^Seed must", "--seed must"),
    (r"gain=500, unit='mV'", "--gain 500 --unit mV"),
    (r"\bnormal_label=", "--normal-label"),
    (r"^version must", "--pipeline-version must"),
    (r"^sites ", "--site "),
    (r"cv and n_repeats", "--folds and --repeats"),
    (r"^normal_label ", "--normal-label "),
    (r"\berror_rate\b", "--error-rate"),
    (r"\b(label|subject)_(pattern|column)=", r"--\1-\2"),
    (r"\b(fs|unit|channel|gain|labels)=(?=[\w'\"])", r"--\1 "),
    (r"\b(fs|unit|channel|gain|labels)=", r"--\1"),
]


def with_flags(message: str) -> str:
    for pattern, flag in _AS_FLAGS:
        message = re.sub(pattern, flag, message)
    return message
