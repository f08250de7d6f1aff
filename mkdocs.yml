site_name: dripp
use_directory_urls: false # so that site/index.html opens without a server
exclude_docs: tools/
hooks: [docs/tools/hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: README.md
  - Tutorials:
      - An ERP with a contrast: tutorial-erp.md
      - Movement rhythms in a cohort: tutorial-movement.md
      - A steady-state response: tutorial-steady.md
  - Use:
      - Your own data: own-data.md
      - Reading the results: reading-results.md
      - Planned measures: measures.md
      - Trials, effects and groups: studies.md
      - Python: python.md
      - Cohorts and clusters: clusters.md
  - Look up:
      - Outputs: outputs.md
      - Settings: settings.md
      - Python reference: reference.md
      - Changelog: CHANGELOG.md
  - Background:
      - Method: method.md
      - Validation: validation.md
      - The paper: paper.md
      - Performance: performance.md
  - Develop:
      - Contributing: CONTRIBUTING.md
      - Development: development.md
