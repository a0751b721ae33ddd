"""From queries to Toffolis, qubits and hours on a fault-tolerant machine, by Qualtran."""
