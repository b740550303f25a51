"""The decoders of the `wfdb` library. Slow to load, so import this inside the function that needs it.

They lie below its public readers: `rdrecord` parses the header anew for every chunk and trusts the length
that it claims, and `rdann` never returns from a file that opens with a "## " note which it does not know.
"""

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # wfdb's own use of pandas, as it loads
    from wfdb.io._signal import _rd_segment as decode_signals
    from wfdb.io.annotation import proc_ann_bytes as decode_annotations

__all__ = ["decode_annotations", "decode_signals"]
