site_name: greco-opt
site_description: Shape reflector antennas to a pattern mask.
# Plain file names, so that links also work from a disk.
use_directory_urls: false

nav:
  - index.md
  - Worked designs:
      - designs/country.md
      - designs/ring_focus.md
      - designs/gateway.md
      - designs/two_beams.md
      - designs/grasp_project.md
  - By task:
      - antenna.md
      - feeds.md
      - round.md
      - masks.md
      - noise.md
      - synthesis.md
      - review.md
      - grasp.md
  - Reference:
      - spec.md
      - commands.md
      - outputs.md
      - output_keys.md
      - python.md
      - api.md
  - Background:
      - theory.md
      - rendering.md
      - validation.md
      - performance.md
      - development.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
  navigation_depth: 2
extra_css: [manual.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            show_bases: false
            show_labels: false
            show_source: false
            show_signature_annotations: true
            separate_signature: true
            docstring_section_style: list
            show_root_toc_entry: false
