import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221), numRuns: 200 });

// No test may find the developer's own credentials or settings, or ask a metadata service for any.
for (const name of Object.keys(process.env)) {
  if (/^(AWS_|GIT_|S3LFS_(?!TEST_)|npm_)|^((https?|all|no)_)?proxy$|^NODE_EXTRA_CA_CERTS$/i.test(name))
    delete process.env[name];
}
Object.assign(process.env, {
  AWS_ACCESS_KEY_ID: process.env.S3LFS_TEST_KEY ?? 's3lfs-test',
  AWS_SECRET_ACCESS_KEY: process.env.S3LFS_TEST_SECRET ?? 's3lfs-test-secret',
  ...(process.env.S3LFS_TEST_CA && { AWS_CA_BUNDLE: process.env.S3LFS_TEST_CA }),
  AWS_REGION: process.env.S3LFS_TEST_REGION ?? 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});
