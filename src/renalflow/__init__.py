"""renalflow: from a kidney registry's tables to rates, survival and cost-effectiveness."""
