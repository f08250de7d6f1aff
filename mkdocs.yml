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
  - Start:
      - Tutorial: tutorial.md
      - A real cohort: cohort.md
      - When to use dripp: when-to-use.md
      - Glossary: glossary.md
  - Use:
      - Your own data: own-data.md
      - Events and triggers: events.md
      - Reading the results: reading-results.md
      - Artifacts: artifacts.md
      - Trials, effects and groups: studies.md
      - Python: python.md
      - Engines: engines.md
      - Cohorts and clusters: clusters.md
  - Look up:
      - Outputs: outputs.md
      - Settings: settings.md
      - Python reference: reference.md
  - Background:
      - Method: method.md
      - The tests: statistics.md
      - Validation: validation.md
      - The paper: paper.md
      - Performance: performance.md
  - Develop:
      - Contributing: CONTRIBUTING.md
      - Development: development.md
