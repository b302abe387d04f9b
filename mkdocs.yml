site_name: bayeslife
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  *.py
  __pycache__/
nav:
  - index.md
  - data.md
  - files.md
  - families.md
  - new-families.md
  - properties.md
  - estimates.md
  - posteriors.md
  - decisions.md
  - regression.md
  - failure-modes.md
  - extrapolation.md
  - formulas.md
  - priors.md
  - sensitivity.md
  - criteria.md
  - arviz.md
  - pairs.md
  - studies.md
  - plots.md
  - command-line.md
  - file-format.md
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
