site_name: bayeslife
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/notebooks.py
nav:
  - index.md
  - Data:
      - data.md
      - files.md
  - Models:
      - families.md
      - regression.md
      - formulas.md
      - failure-modes.md
      - extrapolation.md
      - pairs.md
      - new-families.md
      - properties.md
  - Inference:
      - estimates.md
      - posteriors.md
      - misfit.md
      - priors.md
      - sensitivity.md
      - criteria.md
      - decisions.md
      - studies.md
  - Output:
      - plots.md
      - own-models.md
      - arviz.md
      - command-line.md
      - file-format.md
  - Notebooks:
      - examples/1_first_fit.md
      - examples/2_comparing_models.md
      - examples/3_prior_sensitivity.md
      - examples/4_paired_lifetimes.md
      - examples/5_covariates_and_groups.md
      - examples/6_your_own_model.md
      - examples/7_failure_modes.md
      - examples/8_extrapolating_a_trial.md
      - examples/9_an_accelerated_test.md
      - examples/10_a_new_generator.md
  - Reference:
      - performance.md
      - limits.md
      - papers.md
      - architecture.md
      - api.md
extra_css:
  - style.css
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warnings: false # types stand in the signatures, and need not be repeated
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false
