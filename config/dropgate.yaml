# yaml-language-server: $schema=dropgate.schema.json
#
# Relative paths start at this file's folder. After a change, "dropgate check" lists every mistake,
# and "dropgate explain NAME" shows which rule would take a file.

state: ../data/state # database, logs, keys and token
listen: 127.0.0.1:7363 # API and console

watch:
  - name: inbox
    path: ../data/inbox
    recursive: true
    settle: 2s # how long a file must stay unchanged
    # Hidden and unfinished files, and what Windows and Synology leave in folders.
    ignore:
      - '.*'
      - '*.tmp'
      - '*.part'
      - '*.partial'
      - '*.filepart'
      - '*.crdownload'
      - '~$*'
      - Thumbs.db
      - desktop.ini
      - '@eaDir'

# A folder of YAML files, read in name order. The first rule that matches wins.
rules: ../rules

# For a file that no rule matches. It keeps its path below the watch, and stays in the inbox.
default:
  send: ../data/outbox/
  # onSuccess: delete

# partners:
#   bank: { url: 'sftp://user@host:22', key: id_ed25519, hostKey: 'SHA256:...' }

# notify:
#   ops: { url: 'smtp://localhost:25', from: dropgate@example.com, to: ops@example.com }

# For a fault that no rule matches.
# error:
#   notify: ops
