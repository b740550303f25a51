"""XML formats: HL7 aECG, GE MUSE and Philips."""
