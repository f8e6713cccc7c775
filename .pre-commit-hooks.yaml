- id: grantline-validate
  name: grantline validate
  description: Checks the access policy's schema, references, safeguards and rules.
  entry: grantline validate
  language: python
  # Any file may refer to any other, and a deleted one matters too, so the whole folder is always checked.
  always_run: true
  pass_filenames: false
