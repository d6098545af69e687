- id: rotortool-check
  name: rotortool check
  description: Fail if rotors have drifted, or if a take has the faults that the settings name.
  entry: rotortool check
  language: python
  # Left out: .txt and .json, which seldom hold poses, and the formats that need an extra.
  files: '(?i)\.((csv|tsv|tum|kitti|g2o|bvh|trc)(\.gz)?|parquet|feather|arrow|npy|npz|c3d)$'
  require_serial: true
