"""EnergyPlus's input, as IDF or epJSON. idfkit is imported only once such a file is read."""
