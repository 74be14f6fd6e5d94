format: jb-book
root: book/intro
parts:
  - caption: The theory
    numbered: 1
    chapters:
      - file: book/primer
      - file: book/existence
      - file: book/sparsity
      - file: book/em
      - file: book/rates
  - caption: The experiments, and beyond the paper
    numbered: 1
    chapters:
      - file: book/simulations
      - file: book/speed
      - file: book/noise
      - file: book/correlated
      - file: book/riboflavin
  - caption: In practice
    numbered: 1
    chapters:
      - file: book/your-data
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/errata
      - file: book/open-problems
      - file: book/api
      - file: book/maintaining
      - file: book/references
