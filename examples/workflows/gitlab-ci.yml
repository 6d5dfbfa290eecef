# For .gitlab-ci.yml. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY as CI/CD variables,
# and S3LFS_REPOSITORY to the git URL of s3lfs.
build:
  image: node:22
  variables:
    S3LFS_CACHE_DIR: $CI_PROJECT_DIR/.cache
  cache:
    key:
      files: [.s3_manifest.yaml]
    paths: [.cache]
  before_script:
    - npm install --allow-git=all --prefix /opt/s3lfs "git+$S3LFS_REPOSITORY"
    - export PATH="/opt/s3lfs/node_modules/.bin:$PATH"
    - s3lfs checkout --all
  script:
    - s3lfs status
