"""Getting ECG into a study, and curating it."""
