"""Inputs to try: six published studies, draws from reported intervals, and example files."""

from skfrechet.datasets.examples import write_examples
from skfrechet.datasets.parameters import load_covid_studies, sample_parameters

__all__ = ["load_covid_studies", "sample_parameters", "write_examples"]
