site_name: eoscribe
site_description: Write, read and validate satellite products
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  anchors: warn
nav:
  - Getting started: index.md
  - When to choose eoscribe: alternatives.md
  - How to:
      - Write from a processor: processor.md
      - Fill arrays and flags: arrays.md
      - Cut, join and stream: rows.md
      - Use xarray: xarray.md
      - Write from Fortran or C: other-languages.md
      - Validate: validation.md
      - Generate test data: synthetic.md
      - Reprocess an archive: reprocessing.md
      - Use stores and URLs: stores.md
      - Take stock and compare: comparing.md
      - Make a catalogue: catalogue.md
      - Add a product: adding-a-product.md
      - Design a new product: new-product.md
  - Products:
      - products/cfosat-nrt.md
      - products/cfosat-l2a.md
      - products/ascat-netcdf.md
      - products/ascat-bufr.md
      - products/asps-l15.md
      - products/asps-l20.md
      - products/asps-uwi.md
      - products/asps-netcdf.md
      - products/scoop-l1b.md
      - products/scoop-l2.md
      - products/scoop-l1r.md
      - products/scoop-rads.md
      - products/scoop-wtc.md
      - products/earthcare-cpr-l1b.md
      - products/earthcare-cpr-l1b-flight.md
  - Reference:
      - Guarantees: guarantees.md
      - How files are written and read: files.md
      - Memory, threads and limits: embedding.md
      - Runs and journals: runs.md
      - API: api.md
      - Commands: commands.md
      - Finding codes: findings.md
      - Conformance: conformance.md
      - Benchmarks: benchmarks.md
  - Project:
      - Architecture: architecture.md
      - Contributing: contributing.md
