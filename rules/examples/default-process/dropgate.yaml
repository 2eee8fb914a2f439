# A default Process that gets the found file's path.
#
#   mkdir -p data/examples/default-process/inbox
#   dropgate run -c rules/examples/default-process/dropgate.yaml
#
# Then drop a file into data/examples/default-process/inbox.

state: ../../../data/examples/default-process/state
listen: 127.0.0.1:7371

watch:
  - name: inbox
    path: ../../../data/examples/default-process/inbox

default:
  process: deliver.cdp
  args: '&FILE=%FA_FILE_FOUND. &NAME=%FA_NOT_PATH. &OUT=../../../data/examples/default-process/outbox'
