site_name: mg_gpu
site_description: Multigrid for Poisson-type equations on NVIDIA GPUs and CPUs
site_dir: build/site
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  requirements.txt
  __pycache__/
not_in_nav: /source/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
markdown_extensions:
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            filters: ["!^_"]
            members_order: source
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}

nav:
  - Home: index.md
  - choosing.md
  - install.md
  - Tutorials: [tutorials/first-solve.md, tutorials/scan.md, tutorials/projection.md]
  - Problems: [equation.md, geometry.md, electrostatics.md, scans.md]
  - Interfaces:
      [cli.md, files.md, python.md, derivatives.md, python-reference.md, c-api.md, fortran.md, mpi.md]
  - Background: [performance.md, methods.md, stopping.md, architecture.md, bibliography.md]
  - Project: [changelog.md, contributing.md]
