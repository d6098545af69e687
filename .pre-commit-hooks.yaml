- id: rotortool-check
  name: rotortool check
  description: Fail if rotors have drifted, or if a take has the faults that the settings name.
  entry: rotortool check
  language: python
  # Text and JSON are left out, since most such files in a repository hold no poses.
  files: '(?i)\.((csv|tsv|tum|kitti|g2o|bvh|trc)(\.gz)?|parquet|feather|arrow|npy|npz|c3d|bag|mcap)$'
  require_serial: true
