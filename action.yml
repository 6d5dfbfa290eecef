name: Set up s3lfs
description: Puts s3lfs on PATH, and checks out the large files that it tracks.
branding:
  icon: package
  color: blue

inputs:
  version:
    description: '`latest` for the copy in this action, a git ref of its repository, or the path of a package file.'
    default: latest
  checkout:
    description: '`none`, `all`, or paths and globs, one a line.'
    default: none
  no-sign-request:
    description: Send no credentials, for a public bucket.
    default: 'false'
  use-acceleration:
    description: Use S3 Transfer Acceleration.
    default: 'false'
  endpoint-url:
    description: An S3-compatible server, in place of the one that the repository names.
    default: ''
  identity:
    description: The private key of a member of an encrypted store. Give it from a secret.
    default: ''
  working-directory:
    description: The folder to check out from.
    default: .
  cache:
    description: Keep downloads between runs. In a public repository, anyone's pull request can read them.
    default: 'false'
  summary:
    description: Write a table of the assets that the pull request or the push changed to the job summary.
    default: 'false'

runs:
  using: composite
  steps:
    - name: Install s3lfs
      shell: bash
      env:
        INPUT_VERSION: ${{ inputs.version }}
        ACTION_PATH: ${{ github.action_path }}
        ACTION_URL: ${{ github.server_url }}/${{ github.action_repository }}
      run: bash "$ACTION_PATH/action/install.sh"

    - name: Configure s3lfs
      id: configure
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        INPUT_CHECKOUT: ${{ inputs.checkout }}
        INPUT_NO_SIGN_REQUEST: ${{ inputs.no-sign-request }}
        INPUT_USE_ACCELERATION: ${{ inputs.use-acceleration }}
        INPUT_ENDPOINT_URL: ${{ inputs.endpoint-url }}
        INPUT_IDENTITY: ${{ inputs.identity }}
        INPUT_CACHE: ${{ inputs.cache }}
        INPUT_SUMMARY: ${{ inputs.summary }}
        VISIBILITY: ${{ github.event.repository.visibility }}
        ACTION_PATH: ${{ github.action_path }}
      run: bash "$ACTION_PATH/action/configure.sh"

    - name: Summarise the changed assets
      if: steps.configure.outputs.summary
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        PULL_BASE: ${{ github.event.pull_request.base.sha }}
        PUSH_BASE: ${{ github.event.before }}
        DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
        ACTION_PATH: ${{ github.action_path }}
      run: bash "$ACTION_PATH/action/summary.sh"

    - name: Restore downloads
      if: steps.configure.outputs.cache-key
      uses: actions/cache@v5
      with:
        # The post step that saves it has no step's outputs when another action has called this one.
        path: ${{ runner.temp }}/s3lfs-cache
        key: ${{ steps.configure.outputs.cache-key }}
        restore-keys: s3lfs-

    - name: Check out assets
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        INPUT_CHECKOUT: ${{ inputs.checkout }}
        ACTION_PATH: ${{ github.action_path }}
      run: bash "$ACTION_PATH/action/checkout.sh"
