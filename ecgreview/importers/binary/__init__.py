"""Binary formats: WFDB, EDF, DICOM, SCP-ECG, ISHNE, MATLAB and HDF5."""
