format: jb-book
root: book/intro
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/primer
      - file: book/existence
      - file: book/sparsity
      - file: book/em
      - file: book/rates
      - file: book/simulations
      - file: book/riboflavin
  - caption: Learning SBL
    numbered: 1
    chapters:
      - file: book/speed
      - file: book/kernels
      - file: book/noise
      - file: book/spike-slab
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/any-design
      - file: book/signals
      - file: book/outcomes
  - caption: Your data
    numbered: 1
    chapters:
      - file: book/your-data
      - file: book/outliers
  - caption: Appendices
    numbered: 1
    chapters:
      - file: book/guarantee
      - file: book/timings
      - file: book/comparisons
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/errata
      - file: book/open-problems
      - file: book/api
      - file: book/maintaining
      - file: book/references
