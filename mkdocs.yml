# The manual as a site. `make docs` builds it into build/site, and any warning fails the build.
site_name: pmlink
site_description: Posterior matching over a binary symmetric channel with feedback, as a working link
site_dir: build/site
strict: true
use_directory_urls: false  # This lets the pages be opened as files, with no server.
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  __pycache__/
extra_css: [site/style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The theme's own fonts would be loaded from another host.
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # These anchors are the same as GitHub's, so one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [common]
            extensions: [docs/site/doctests.py]
            docstring_style: google
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            line_length: 100
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - noise.md
      - modem.md
      - dashboard.md
      - log.md
      - check.md
      - security.md
      - lab.md
      - api.md
  - Explanation:
      - scheme.md
      - scheme-full.md
      - scheme-sparse.md
      - scheme-soft.md
      - following.md
      - sync.md
      - paper.md
      - rivals.md
      - performance.md
      - architecture.md
  - Reference:
      - commands.md
      - noise-files.md
      - api-reference.md
      - glossary.md
      - versions.md
      - wire.md
      - wire-1-arithmetic.md
      - wire-2.md
      - wire-2-arithmetic.md
      - wire-3.md
      - wire-3-arithmetic.md
