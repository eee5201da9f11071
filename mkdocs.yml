# `make docs` builds the manual into site/. It loads nothing from the network, and opens without a server.
site_name: compactfit
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
extra_css: [manual.css]
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
hooks: [scripts/manual.py]
plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            docstring_options: {returns_multiple_items: false}
            members_order: source
            filters: ["!^_"]

nav:
  - Overview: index.md
  - install.md
  - Walks:
      - One device: walk.md
      - A folder to a paper: walk-paper.md
      - A process to a circuit: walk-library.md
      - A Schottky diode: schottky.md
      - app.md
  - Topics:
      - files.md
      - models.md
      - Standard models: standard-models.md
      - methods.md
      - trust.md
      - cards.md
      - batch.md
      - python.md
  - Reference:
      - Commands: commands.md
      - Parameters: parameters.md
      - Python: api.md
      - sources.md
      - benchmarks.md
      - architecture.md
