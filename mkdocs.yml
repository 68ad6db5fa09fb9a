# `mkdocs build --strict` writes the manual to site/, and `mkdocs serve` shows it.
site_name: tclust-rs
site_description: Robust clustering for Python, the command line and Rust
use_directory_urls: false

theme:
  name: readthedocs
  custom_dir: docs/theme
  # highlight.js would come from another host. Pygments colours the code during the build.
  highlightjs: false
  navigation_depth: 3
extra_css: [manual.css]

# The architecture is for contributors, who read it in the repository beside CONTRIBUTING.md.
exclude_docs: |
  /architecture.md
  /theme/

# Under --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: "#"

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            # Most docstrings describe their arguments in sentences, and give no types.
            docstring_options:
              warn_missing_types: false
            docstring_section_style: list
            extensions: [docs/theme/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            line_length: 88
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - tutorial/python.md
      - tutorial/command-line.md
  - Guides:
      - guides/choosing-an-estimator.md
      - guides/reports.md
      - guides/looks-wrong.md
      - guides/steering.md
      - guides/outliers.md
      - guides/how-sure.md
      - guides/what-changed.md
      - guides/missing-values-and-weights.md
      - guides/categories-and-wide-tables.md
      - guides/large-tables.md
      - guides/bank-notes.md
      - guides/choosing-k-and-alpha.md
      - guides/bootstrap-selection.md
      - guides/parsimonious.md
      - guides/regression.md
      - guides/cellwise.md
      - guides/from-r-and-fsda.md
  - Reference:
      - Python API:
          - Overview: reference/api/index.md
          - reference/api/robust-mixture.md
          - reference/api/tclust.md
          - reference/api/other-estimators.md
          - reference/api/selection.md
          - reference/api/results.md
          - reference/api/plot.md
          - reference/api/datasets.md
          - reference/api/simulate.md
      - reference/rust.md
      - reference/command-line.md
      - reference/tables.md
      - reference/plots.md
      - reference/saved-models.md
      - Methods:
          - reference/methods/automatic-fit.md
          - reference/methods/tclust.md
          - reference/methods/searches.md
          - reference/methods/missing-values-and-weights.md
          - reference/methods/blocks.md
          - reference/methods/criteria.md
          - reference/methods/other-estimators.md
          - reference/methods/explanations.md
      - reference/limits.md
      - reference/benchmarks.md
      - reference/study.md
